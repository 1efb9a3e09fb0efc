"""Choosing the parts of a calibration, and its interval's width, on held-out blocks."""

from dataclasses import dataclass

import numpy as np

from covmap._calibration.estimate import Estimate
from covmap._calibration.model import Calibration
from covmap._calibration.observations import Observations
from covmap._calibration.spots import find_outliers
from covmap._calibration.validation import Z_90, error_db, standard_errors
from covmap._types import Array

PARTS = ("class", "sector", "pattern", "kriging")
_ENOUGH_READINGS = 12_000  # once so many are held out, further folds are not tried
_SCORED_A_FOLD = 3000
_PRIOR_READINGS = 20  # the pull of the interval's scale toward 1


@dataclass(frozen=True, eq=False)
class Selection:
    """A calibration, and how it came about."""

    calibration: Calibration
    estimate: Estimate
    outlier: Array
    parts: tuple[str, ...]
    gains_db: dict[str, float]


def select(observations: Observations, fold: Array, allowed: tuple[str, ...]) -> Selection:
    """Fit the readings, adding each allowed part in turn if it helps on their own folds."""
    outlier = find_outliers(observations)
    clean, fold = observations.take(~outlier), fold[~outlier]
    possible = {
        "class": len(np.unique(clean.clutter_class)) > 1,
        "sector": len(np.unique(clean.sector)) > 1,
        "pattern": clean.located,
        "kriging": clean.located,
    }
    candidates = [part for part in PARTS if part in allowed and possible[part]]
    estimate = Estimate(clean, candidates)

    trials: list[tuple[Estimate, Observations]] = []
    folds = np.unique(fold)
    for index in folds if len(folds) > 1 else []:
        rows = np.flatnonzero(fold == index)
        scored = np.random.default_rng(0).permutation(rows)[:_SCORED_A_FOLD]
        rest = Estimate(clean.take(fold != index), candidates, estimate.covariance)
        trials.append((rest, clean.take(scored)))
        if np.count_nonzero(fold <= index) >= _ENOUGH_READINGS:
            break

    parts: tuple[str, ...] = ()
    gains_db, scale = {}, 1.0
    if trials:
        best_db, scale = _score(trials, parts)
        for part in candidates:
            rmse_db, its_scale = _score(trials, (*parts, part))
            gains_db[part] = best_db - rmse_db
            if rmse_db < best_db:
                parts, best_db, scale = (*parts, part), rmse_db, its_scale
    return Selection(estimate.calibration(parts, scale), estimate, outlier, parts, gains_db)


def _score(
    trials: list[tuple[Estimate, Observations]], parts: tuple[str, ...]
) -> tuple[float, float]:
    """The held-out RMSE in dB, and the factor that would make the 90 % interval true."""
    errors_db, in_sigmas = [], []
    for estimate, held_out in trials:
        predicted_db, sigma_db = estimate.calibration(parts).predict(held_out)
        errors_db.append(error_db(held_out, predicted_db))
        in_sigmas.append(standard_errors(held_out, predicted_db, sigma_db))
    sizes = np.concatenate(in_sigmas)
    needed = max(float(np.quantile(sizes, 0.9)) / Z_90, 0.1) if len(sizes) else 1.0
    trust = len(sizes) / (len(sizes) + _PRIOR_READINGS)
    return float(np.sqrt(np.mean(np.concatenate(errors_db) ** 2))), needed**trust
