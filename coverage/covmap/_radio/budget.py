"""Receiver noise, and the share of a cell that a fade margin covers."""

import numpy as np
from numpy.typing import ArrayLike

from covmap._types import FloatArray

_NOISE_DBM_PER_HZ = -174.0  # kT at 290 K, as link budgets round it
_LEAST_SIGMA_DB = 1e-9  # gives the limit for no shadowing


def thermal_noise_dbm(bandwidth_hz: ArrayLike, noise_figure_db: ArrayLike) -> FloatArray:
    """N = -174 + 10 log B + F.

    >>> float(thermal_noise_dbm(10e6, 7))
    -97.0
    """
    return _NOISE_DBM_PER_HZ + 10 * np.log10(bandwidth_hz) + np.asarray(noise_figure_db, float)


def jakes_area_fraction(
    margin_db: ArrayLike, sigma_db: ArrayLike, exponent: ArrayLike
) -> FloatArray:
    """The covered share of a round cell whose median is `margin_db` over the threshold at its edge.

    F = (erfc(a) + exp((1 - 2ab) / b^2) erfc((1 - ab) / b)) / 2, where a = -M / (sigma sqrt 2) and
    b = 10 n log(e) / (sigma sqrt 2) (Reudink, in Jakes 1974). The product is taken in logarithms,
    because one factor overflows where the other vanishes.

    >>> round(float(jakes_area_fraction(0, 9, 3)), 3)
    0.717
    """
    from scipy.special import log_ndtr, ndtr

    sigma_db = np.maximum(sigma_db, _LEAST_SIGMA_DB)
    edge = np.asarray(margin_db, float) / sigma_db  # -a sqrt 2
    spread = sigma_db * np.log(10) / (5 * np.asarray(exponent, float))  # sqrt 2 / b
    return ndtr(edge) + np.exp(spread * (edge + spread / 2) + log_ndtr(-edge - spread))
