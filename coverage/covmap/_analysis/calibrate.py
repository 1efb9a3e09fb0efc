"""Fitting a study's model to readings, by either method, with errors from held-out blocks."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from covmap._analysis.readings import Readings
from covmap._calibration.fit import FitOptions, check_readings, fit
from covmap._calibration.law import Law, fit_law
from covmap._calibration.model import Calibration
from covmap._calibration.validation import (
    Z_90,
    block_folds,
    errors,
    log_distance_loss_db,
    standard_errors,
)
from covmap._errors import Notes
from covmap._types import FloatArray


@dataclass(frozen=True)
class Fitted:
    """`held_out_db` is each reading's loss by a fit that never saw its block."""

    model: Calibration | Law
    report: dict[str, Any]
    held_out_db: FloatArray


def fit_correction(readings: Readings, options: FitOptions, notes: Notes) -> Fitted:
    calibration, found = fit(readings.observations, options, notes)
    report = {"method": "correction"} | asdict(found.figures) | {"lines": readings.lines()}
    return Fitted(calibration, report, found.predicted_loss_db)


def fit_fixed_intercept(readings: Readings, options: FitOptions) -> Fitted:
    found, height_m = readings.observations, readings.tx_height_m
    check_readings(found)
    frequency_mhz = np.array([one.frequency_mhz for one in found.sectors], float)[found.sector]
    fold, block_m = block_folds(found, options.block_m)
    held_out_db, sigma_db, plain_db = np.empty((3, len(found)))
    for out in (fold == index for index in np.unique(fold)):
        model = fit_law(found.take(~out), height_m[~out], readings.at_sea[~out]).model()
        link = found.distance_m[out], frequency_mhz[out], height_m[out], readings.rx_height_m[out]
        held_out_db[out], sigma_db[out] = model.loss_db(*link), model.sigma_db(*link)
        plain_db[out] = log_distance_loss_db(found.take(~out), found.take(out))
    law, in_sigmas = (
        fit_law(found, height_m, readings.at_sea),
        standard_errors(found, held_out_db, sigma_db),
    )
    scored = {"before": found.base_loss_db, "log_distance": plain_db, "after": held_out_db}
    report = {
        "method": "fixed-intercept",
        "readings": len(found),
        "censored": int(found.censored.sum()),
        "block_m": float(block_m),
        "folds": len(np.unique(fold)),
        **{name: asdict(errors(found, loss_db)) for name, loss_db in scored.items()},
        "interval_coverage": float(np.mean(in_sigmas <= Z_90)) if len(in_sigmas) else None,
        "exponent_terms": law.exponent_terms,
        "sigma_terms": law.sigma_terms,
        "lines": readings.lines(),
    }
    return Fitted(law, report, held_out_db)
