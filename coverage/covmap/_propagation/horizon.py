"""The loss beyond the radio horizon of a smooth earth. Equation numbers are ITU-R P.526-16's."""

import numpy as np
from numpy.typing import ArrayLike

from covmap._types import FloatArray

# Relative permittivity and conductivity in S/m (ITU-R P.1812-8, section 4.3.3).
LAND = (22.0, 0.003)
SEA = (80.0, 5.0)


def surface_admittance(
    frequency_mhz: float, earth_radius_km: float, ground: tuple[float, float], vertical: bool
) -> float:
    """K, the normalised factor for surface admittance."""
    permittivity, conduction = ground[0], 18_000 * ground[1] / frequency_mhz
    k = 0.36 / np.cbrt(earth_radius_km * frequency_mhz)
    k /= np.sqrt(np.hypot(permittivity - 1, conduction))  # (11a)
    return float(k * np.hypot(permittivity, conduction) if vertical else k)  # (12a)


def ground_factor(k_squared: float) -> float:
    """Beta, which allows for the kind of ground and the polarisation."""
    k2 = k_squared
    return (1 + k2 * (1.6 + 0.67 * k2)) / (1 + k2 * (4.5 + 1.53 * k2))  # (16)


def horizon_excess_db(
    distance_m: ArrayLike,
    frequency_mhz: float,
    tx_height_m: float,
    rx_height_m: float,
    earth_radius_m: float,
    at_sea: bool,
) -> FloatArray:
    """Spherical-earth diffraction loss less its value at the radio horizon, and 0 inside it.

    An empirical model already holds the loss over smooth ground that is in sight. The polarisation
    is vertical. The height gains of equation 13 cancel, which leaves the distance term.

    >>> horizon_excess_db([20e3, 40e3], 1800, 30, 2, 8.5e6, False).round(1)
    array([ 0. , 11.4])
    """
    radius_km = earth_radius_m / 1000
    k = surface_admittance(frequency_mhz, radius_km, SEA if at_sea else LAND, True)
    per_m = 2.188e-3 * ground_factor(k * k) * np.cbrt(frequency_mhz / radius_km**2)  # (14a)
    roots = np.sqrt(max(tx_height_m, 0.0)) + np.sqrt(max(rx_height_m, 0.0))
    horizon_m = max(np.sqrt(2 * earth_radius_m) * roots, 1.0)  # (21)

    distances_m = np.asarray(distance_m, dtype=float)
    excess_db = np.zeros(distances_m.shape)
    beyond = distances_m > horizon_m
    gain_db = _distance_term_db(per_m * distances_m[beyond])
    excess_db[beyond] = np.maximum(_distance_term_db(per_m * horizon_m) - gain_db, 0)
    return excess_db


def _distance_term_db(x: FloatArray) -> FloatArray:
    far_db = 11 + 10 * np.log10(x) - 17.6 * x  # (17a)
    near_db = -20 * np.log10(x) - 5.6488 * x**1.425  # (17b)
    return np.where(x >= 1.6, far_db, near_db)
