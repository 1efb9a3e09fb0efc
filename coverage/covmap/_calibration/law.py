"""The seaport paper's kind of model, fitted to the user's readings (IEEE C802.16j-06/003).

L = Friis(100 m) + 10 g log(d / 100 m) + 6 log(f / f0)
g = a - b h + c / h
sigma = l - m sqrt(h) + n / sqrt(h)
"""

from dataclasses import asdict, dataclass

import numpy as np

from covmap._calibration.lines import REFERENCE_M, regress, tens_of_decades
from covmap._calibration.observations import Observations, groups
from covmap._errors import InputError
from covmap._models.geometric import friis_db, log_distance_db
from covmap._models.model import Model, Ranges
from covmap._types import Array, FloatArray

NAME = "fixed-intercept"
_FEWEST_A_HEIGHT = 5
_OVERSHOOT = 0.05  # how far a curve may stray beyond the values that it was fitted to


@dataclass(frozen=True)
class Law:
    """Exponent and sigma against mast height. Both are level outside the measured heights.

    Attributes:
        exponent_terms, sigma_terms: a, b and c; l, m and n.
        frequency_mhz: f0, the geometric mean of the measured frequencies.
        on_land, at_sea: Where there were readings. Elsewhere a map keeps the base model.
    """

    exponent_terms: tuple[float, float, float]
    sigma_terms: tuple[float, float, float]
    frequency_mhz: float
    heights_m: tuple[float, float]
    distances_m: tuple[float, float]
    on_land: bool
    at_sea: bool

    def __post_init__(self) -> None:
        spans = self.heights_m, self.distances_m
        if self.frequency_mhz <= 0 or not all(0 < low <= high for low, high in spans):
            raise ValueError("the frequency must be above 0, and each span rise from above 0")
        heights_m = np.geomspace(*self.heights_m)
        if min(self.exponent(heights_m).min(), self.sigma_db(heights_m).min()) <= 0:
            raise ValueError("the exponent and sigma must be above 0")

    def exponent(self, height_m: Array) -> FloatArray:
        return _curve(np.clip(height_m, *self.heights_m)) @ self.exponent_terms

    def sigma_db(self, height_m: Array) -> FloatArray:
        return _curve(np.sqrt(np.clip(height_m, *self.heights_m))) @ self.sigma_terms

    def model(self) -> Model:
        band_mhz = 0.9 * self.frequency_mhz, 1.1 * self.frequency_mhz
        return Model(
            NAME,
            "Free space to 100 m, then an exponent that depends on the mast's height",
            "your measurements, by the method of IEEE C802.16j-06/003",
            self._loss_db,
            self._sigma_db,
            Ranges(band_mhz, self.distances_m, self.heights_m),
            parameters=asdict(self),
        )

    def _loss_db(self, distance_m: Array, frequency_mhz: Array, tx_m: Array, rx_m: Array) -> Array:
        line = {"reference_m": REFERENCE_M, "reference_loss_db": None}
        line["exponent"] = self.exponent(tx_m)  # type: ignore[assignment]
        loss_db = log_distance_db(distance_m, frequency_mhz, tx_m, rx_m, **line)  # type: ignore[arg-type]
        return loss_db + _frequency_db(frequency_mhz, self.frequency_mhz)

    def _sigma_db(self, distance_m: Array, frequency_mhz: Array, tx_m: Array, rx_m: Array) -> Array:
        return self.sigma_db(tx_m)


def fit_law(observations: Observations, height_m: Array, at_sea: Array) -> Law:
    """Fit each mast height's exponent and sigma, then the two curves through those.

    `height_m` is each reading's base height: above the sea for a reading `at_sea`.
    """
    far = observations.distance_m > REFERENCE_M
    readings, height_m, at_sea = observations.take(far), height_m[far], at_sea[far]
    frequency_mhz = np.array([one.frequency_mhz for one in readings.sectors], float)
    frequency_mhz = frequency_mhz[readings.sector]
    fits = []
    centre_mhz = float(np.exp(np.log(frequency_mhz).mean())) if len(readings) else 1.0
    over_db = readings.loss_db - friis_db(REFERENCE_M, frequency_mhz)
    over_db -= _frequency_db(frequency_mhz, centre_mhz)
    x, censored = tens_of_decades(readings.distance_m)[:, None], readings.censored
    for height, rows in groups(height_m):
        if (~censored[rows]).sum() >= _FEWEST_A_HEIGHT:
            (exponent,), sigma_db = regress(x[rows], over_db[rows], censored[rows])
            fits.append((height, len(rows), exponent, sigma_db))
    if not fits:
        raise InputError(
            f"The {NAME} method needs {_FEWEST_A_HEIGHT} readings beyond 100 m from masts of one "
            "height, besides those held out to check it. Add measurements."
        )
    heights_m, counts, exponents, sigmas_db = np.array(fits).T
    if exponents.min() <= 0:
        raise InputError(
            f"The readings of the {heights_m[exponents.argmin()]:g} m mast show less loss than "
            "free space at 100 m. Check its EIRP, or use the default method, which fits an offset."
        )
    return Law(
        exponent_terms=_fit_curve(heights_m, exponents, counts),
        sigma_terms=_fit_curve(np.sqrt(heights_m), sigmas_db, counts),
        frequency_mhz=centre_mhz,
        heights_m=(float(heights_m[0]), float(heights_m[-1])),
        distances_m=(float(readings.distance_m.min()), float(readings.distance_m.max())),
        on_land=not at_sea.all(),
        at_sea=bool(at_sea.any()),
    )


def _frequency_db(frequency_mhz: Array, centre_mhz: float) -> FloatArray:
    return 6 * np.log10(frequency_mhz / centre_mhz)


def _curve(x: Array) -> FloatArray:
    return np.stack([np.ones_like(x), -x, 1 / x], axis=-1)


def _fit_curve(x: Array, values: Array, counts: Array) -> tuple[float, float, float]:
    """As many of the three terms as the heights allow without a bulge between them."""
    weights, between = np.sqrt(counts), _curve(np.geomspace(x[0], x[-1]))
    low, high = values.min() * (1 - _OVERSHOOT), values.max() * (1 + _OVERSHOOT)
    for size in range(min(len(x), 3), 0, -1):
        terms = np.zeros(3)
        terms[:size] = np.linalg.lstsq(_curve(x)[:, :size] * weights[:, None], values * weights)[0]
        if low <= (between @ terms).min() and (between @ terms).max() <= high:
            break
    first, second, third = terms.tolist()
    return first, second, third
