"""Synthetic drive tests with known parameters."""

import numpy as np
import pandas as pd

from scenes import away

LINE = {"model": "log-distance"}  # 77.55 dB at 100 m and 1800 MHz, then 30 dB a decade


def shadowing_db(east_m, north_m, sigma_db, decorrelation_m, random):
    """A field whose correlation is exp(-d / decorrelation): waves with a Cauchy spectrum."""
    field = np.zeros(len(east_m))
    for _ in range(300):
        along, across = random.normal(size=2) / abs(random.normal()) / decorrelation_m
        field += np.cos(along * east_m + across * north_m + random.uniform(0, 2 * np.pi))
    return sigma_db * field * np.sqrt(2 / 300)


def drive(
    count=1500,
    *,
    offset_db=12.0,
    exponent=3.8,
    sigma_db=6.0,
    decorrelation_m=80.0,
    fading_db=2.0,
    reach_m=2500.0,
    seed=0,
):
    """Readings around the usual 60 dBm omni, with the true median in `median_dbm`."""
    random = np.random.default_rng(seed)
    bearing_deg = random.uniform(0, 360, count)
    distance_m = 100 + (reach_m - 100) * random.random(count)
    east_m, north_m = distance_m * [
        np.sin(np.radians(bearing_deg)),
        np.cos(np.radians(bearing_deg)),
    ]
    median_dbm = 60 - 77.55 - offset_db - 10 * exponent * np.log10(distance_m / 100)
    noise_db = shadowing_db(east_m, north_m, sigma_db, decorrelation_m, random)
    noise_db += random.normal(0, fading_db, count)
    found = {"rx_dbm": median_dbm + noise_db, "median_dbm": median_dbm, "heading": bearing_deg}
    return pd.DataFrame(away(bearing_deg, distance_m) | found)
