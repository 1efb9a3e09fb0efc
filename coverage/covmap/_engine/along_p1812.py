"""ITU-R P.1812 along a batch of rays."""

import numpy as np

from covmap._engine.ground import clutter_heights_m, sea_classes
from covmap._engine.scene import EARTH_RADIUS_M, Scene
from covmap._jit import kernel
from covmap._models.model import Model
from covmap._propagation.p1812.along import p1812_along
from covmap._propagation.p1812.inputs import Setup, p1812_setup
from covmap._types import Array, FloatArray


def p1812_excess(
    scene: Scene,
    sector: int,
    model: Model,
    bearing_rad: FloatArray,
    ground_m: FloatArray,
    classes: Array,
    first: Array,
    steps: Array,
    rx_heights_m: FloatArray,
    at_sea: Array,
) -> tuple[FloatArray, Array]:
    """The loss beyond free space, and the line of sight, of each target."""
    sites, study = scene.sites, scene.study
    setup = p1812_setup(sites.frequency_mhz[sector], **model.parameters)
    profile = ground_m, clutter_heights_m(study).take(classes), sea_classes(study).take(classes)
    course = float(sites.lat[sector]), np.degrees(np.cos(bearing_rad) / EARTH_RADIUS_M)

    def from_height(height_m: float) -> tuple[FloatArray, Array]:
        found = np.empty(len(steps)), np.empty(len(steps), bool)
        targets = first, steps, rx_heights_m, at_sea
        _walk(setup, *profile, scene.step_m, float(height_m), *course, *targets, *found)
        return found

    excess_db, sight = from_height(sites.height_m[sector])
    if study.terrain is None and scene.ground_m[sector] and at_sea.any():
        # With no terrain all is level, but a ship still sees the mast's own ground under it.
        afloat_db, seen = from_height(sites.height_m[sector] + scene.ground_m[sector])
        return np.where(at_sea, afloat_db, excess_db), np.where(at_sea, seen, sight)
    return excess_db, sight


@kernel
def _walk(
    setup: Setup,
    ground_m: Array,
    clutter_m: Array,
    is_sea: Array,
    step_m: float,
    tx_height_m: float,
    tx_lat: float,
    northward: Array,
    first: Array,
    steps: Array,
    rx_heights_m: Array,
    at_sea: Array,
    excess_db: Array,
    line_of_sight: Array,
) -> None:
    for ray in range(len(first) - 1):
        a, b = first[ray], first[ray + 1]
        end = steps[b - 1] + 1
        p1812_along(
            setup,
            ground_m[ray, :end],
            clutter_m[ray, :end],
            is_sea[ray, :end],
            step_m,
            tx_height_m,
            tx_lat,
            northward[ray],
            steps[a:b],
            rx_heights_m[a:b],
            at_sea[a:b],
            excess_db[a:b],
            line_of_sight[a:b],
        )
