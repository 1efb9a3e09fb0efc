"""What terrain adds to an empirical model: delta-Bullington diffraction (ITU-R P.526-16, 4.5).

That loss is Lbulla + Ldsph - Lbulls. The model already holds the loss over smooth ground that is in
sight, so of the spherical-earth loss Ldsph only the part beyond the horizon is added.
"""

from covmap._jit import device
from covmap._propagation.bullington import smooth_bullington_db
from covmap._propagation.horizon import beyond_horizon_db, horizon_scale
from covmap._propagation.skyline import (
    SMOOTH_RX,
    SMOOTH_TX,
    TX,
    bullington_along,
    horizons,
    receiver_altitudes,
    smooth_surface,
)
from covmap._propagation.spherical import LIGHT_M_MHZ
from covmap._types import Array, FloatArray


@device
def diffraction_along(
    ground_m: FloatArray,
    step_m: float,
    tx_height_m: float,
    frequency_mhz: float,
    earth_radius_m: float,
    steps: Array,
    rx_heights_m: FloatArray,
    at_sea: Array,
    excess_db: FloatArray,
    line_of_sight: Array,
) -> None:
    """Fill in the loss and the line of sight of receivers at ascending `steps` of one profile."""
    tx_m, sag_m = ground_m[0] + tx_height_m, step_m**2 / (2 * earth_radius_m)
    wavelength_m = LIGHT_M_MHZ / frequency_mhz
    land_scale = horizon_scale(frequency_mhz, earth_radius_m, False)
    sea_scale = horizon_scale(frequency_mhz, earth_radius_m, True)
    foot_m, rx_m = receiver_altitudes(ground_m, steps, rx_heights_m, at_sea)
    found = horizons(ground_m, tx_m, sag_m, steps, rx_m)
    actual_db = bullington_along(ground_m, tx_m, step_m, sag_m, wavelength_m, steps, rx_m, found)
    surface_m = smooth_surface(ground_m, tx_m, steps, foot_m, rx_m)
    for path in range(len(steps)):
        end, line_of_sight[path], excess_db[path] = steps[path], not found[TX, path], 0.0
        if end < 2:
            continue
        high_m, low_m = tx_m - surface_m[SMOOTH_TX, path], rx_m[path] - surface_m[SMOOTH_RX, path]
        scale = sea_scale if at_sea[path] else land_scale
        loss_db = actual_db[path]
        loss_db += beyond_horizon_db(end * step_m, high_m, low_m, earth_radius_m, scale)
        if loss_db > 0:
            smooth_db = smooth_bullington_db(end, step_m, high_m, low_m, sag_m, wavelength_m)
            excess_db[path] = max(loss_db - smooth_db, 0.0)
