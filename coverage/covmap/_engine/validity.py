"""Where a model is used outside its published range, and why."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from covmap._types import Array

if TYPE_CHECKING:
    from covmap._engine.scene import Scene

TOO_NEAR, TOO_FAR, FREQUENCY, BASE_HEIGHT, RX_HEIGHT, NO_CLUTTER = 1, 2, 4, 8, 16, 32
FLAG_NAMES = {
    TOO_NEAR: "too_near",
    TOO_FAR: "too_far",
    FREQUENCY: "frequency",
    BASE_HEIGHT: "base_height",
    RX_HEIGHT: "rx_height",
    NO_CLUTTER: "no_clutter",
}
_ANYTHING = (0.0, np.inf)


@dataclass(frozen=True)
class Limits:
    nearest_m: Array  # [mast, slot]
    farthest_m: Array  # [mast, slot]
    flags: Array  # [mast, slot]: those that hold at any distance
    highest_m: Array  # [band, slot]: of the effective height, for models that take one


def model_limits(scene: "Scene") -> Limits:
    shape = len(scene.masts), len(scene.slots)
    nearest_m, farthest_m = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    flags = np.zeros(shape, np.uint8)
    highest_m = np.full((len(scene.band_recipes), len(scene.slots)), np.inf)
    for band, masts in enumerate(scene.band_masts):
        sector = scene.mast_sector[masts]
        for slot, recipe in enumerate(scene.band_recipes[band]):
            model, kind = recipe.model, scene.slots[slot]
            ranges, above_sea = model.ranges, kind.is_sea or model.height_above_sea
            nearest_m[masts, slot], farthest_m[masts, slot] = ranges.distance_m or _ANYTHING
            if recipe.calibration:  # it holds where it was measured, whatever its base's range
                nearest_m[masts, slot], farthest_m[masts, slot] = recipe.calibration.measured_m
            height_m = scene.sites.height_m[sector] + above_sea * scene.ground_m[sector]
            flags[masts, slot] = (
                FREQUENCY * _outside(scene.sites.frequency_mhz[sector], ranges.frequency_mhz)
                | BASE_HEIGHT * _outside(height_m, ranges.tx_height_m)
                | RX_HEIGHT * _outside(np.array(kind.rx_height_m), ranges.rx_height_m)
            )
            if ranges.tx_height_m and not (above_sea or model.needs_profile):
                highest_m[band, slot] = ranges.tx_height_m[1] * (1 + 1e-6)
    return Limits(nearest_m, farthest_m, flags, highest_m)


def range_flags(limits: Limits, mast: int, slots: Array, distance_m: Array) -> Array:
    """The flags of some of one mast's points."""
    too_near = distance_m < limits.nearest_m[mast, slots]
    too_far = distance_m > limits.farthest_m[mast, slots]
    return (limits.flags[mast, slots] | TOO_NEAR * too_near | TOO_FAR * too_far).astype(np.uint8)


def _outside(values: Array, limits: tuple[float, float] | None) -> Array:
    low, high = limits or _ANYTHING
    return (values < low) | (values > high)
