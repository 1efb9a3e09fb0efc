"""ITU-R P.1812 along a batch of rays."""

import numpy as np

from covmap._engine.ground import sea_classes
from covmap._engine.scene import EARTH_RADIUS_M, Scene
from covmap._environment.classes import UNCOVERED
from covmap._jit import kernel
from covmap._models.model import Model
from covmap._propagation.p1812.along import p1812_along, p1812_setup
from covmap._study.study import Study
from covmap._types import Array, FloatArray

_SEA, _INLAND = 1, 4


def clutter_heights_m(study: Study) -> FloatArray:
    """For each of the 256 class indices. A place that no clutter file covers has none."""
    heights_m = np.zeros(256)
    heights_m[: len(study.classes)] = [one.clutter_height_m for one in study.classes]
    heights_m[UNCOVERED] = heights_m[study.default_class] if study.clutter else 0
    return heights_m


def zones(study: Study) -> Array:
    """The radio-climatic zone of each of the 256 class indices."""
    return np.where(sea_classes(study), _SEA, _INLAND).astype(np.int8)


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
) -> tuple[FloatArray, Array]:
    """The loss beyond free space, and the line of sight, of each target."""
    sites, study = scene.sites, scene.study
    link = sites.frequency_mhz[sector], sites.height_m[sector], sites.lat[sector]
    setup = p1812_setup(*link, **model.parameters)
    northward = np.degrees(np.cos(bearing_rad) / EARTH_RADIUS_M)
    excess_db, sight = np.empty(len(steps)), np.empty(len(steps), bool)
    profile = ground_m, clutter_heights_m(study).take(classes), zones(study).take(classes)
    _walk(*profile, scene.step_m, setup, northward, first, steps, rx_heights_m, excess_db, sight)
    return excess_db, sight


@kernel
def _walk(
    ground_m: Array,
    clutter_m: Array,
    zone: Array,
    step_m: float,
    setup: Array,
    northward: Array,
    first: Array,
    steps: Array,
    rx_heights_m: Array,
    excess_db: Array,
    line_of_sight: Array,
) -> None:
    for ray in range(len(first) - 1):
        a, b = first[ray], first[ray + 1]
        end = steps[b - 1] + 1
        p1812_along(
            ground_m[ray, :end],
            clutter_m[ray, :end],
            zone[ray, :end],
            step_m,
            setup,
            northward[ray],
            steps[a:b],
            rx_heights_m[a:b],
            b - a,
            excess_db[a:b],
            line_of_sight[a:b],
        )
