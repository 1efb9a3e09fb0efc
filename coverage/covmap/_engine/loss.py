"""The median loss and the sigma of one recipe, as functions of distance."""

from dataclasses import dataclass

import numpy as np

from covmap._errors import InputError
from covmap._models.registry import get_model
from covmap._propagation.horizon import horizon_excess_db
from covmap._study.choice import Recipe
from covmap._types import FloatArray


@dataclass(frozen=True)
class Geometry:
    """`earth_radius_m` is None where the loss beyond the horizon is found elsewhere or unwanted."""

    frequency_mhz: float
    tx_height_m: float
    rx_height_m: float
    at_sea: bool = False
    earth_radius_m: float | None = None


def loss_terms(recipe: Recipe, geometry: Geometry, distance_m: FloatArray) -> dict[str, FloatArray]:
    """The parts of the loss, which add up to it: model, floor, clutter, horizon and calibration."""
    link = (distance_m, geometry.frequency_mhz, geometry.tx_height_m, geometry.rx_height_m)
    model_db = np.broadcast_to(recipe.model.loss_db(*link), distance_m.shape)
    if not np.isfinite(model_db).all():
        at_m = distance_m[~np.isfinite(model_db)][0]
        raise InputError(
            f"model '{recipe.model.name}' gives no finite loss at {at_m:g} m, {link[1]:g} MHz and "
            f"heights of {link[2]:g} and {link[3]:g} m. It must give a number at any distance."
        )
    terms = {"model": model_db, "clutter": np.full_like(model_db, recipe.extra_loss_db)}
    if recipe.floored:
        terms["floor"] = np.maximum(get_model("free-space").loss_db(*link) - model_db, 0)
    if geometry.earth_radius_m and not recipe.model.needs_profile:
        terms["horizon"] = horizon_excess_db(*link, geometry.earth_radius_m, geometry.at_sea)
    if recipe.calibration:
        terms["calibration"] = recipe.calibration.general_db(recipe.class_name, distance_m)
    return terms


def added_loss_db(recipe: Recipe, distance_m: FloatArray) -> FloatArray:
    """What is added to a model that the sweep computes from the profile."""
    added_db = np.full_like(distance_m, recipe.extra_loss_db)
    if recipe.calibration:
        added_db += recipe.calibration.general_db(recipe.class_name, distance_m)
    return added_db


def sigma_db(recipe: Recipe, geometry: Geometry, distance_m: FloatArray) -> FloatArray:
    """Shadowing's standard deviation: the calibration's, else the class's, else the model's."""
    if recipe.calibration:
        return np.full_like(distance_m, recipe.calibration.sigma_db(recipe.class_name))
    if recipe.sigma_db:
        return np.full_like(distance_m, recipe.sigma_db)
    link = (distance_m, geometry.frequency_mhz, geometry.tx_height_m, geometry.rx_height_m)
    return np.broadcast_to(recipe.model.sigma_db(*link), distance_m.shape)
