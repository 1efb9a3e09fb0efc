"""The radial sweep: the loss of paths whose terrain, clutter or sea counts.

It keeps no state between pieces. Each piece walks the rays that lead to its own receivers, so
memory does not grow with the number of sites, and any process can compute any tile.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from covmap._engine import blend
from covmap._engine.ground import sea_classes
from covmap._engine.links import Links
from covmap._engine.patches import PATCH
from covmap._engine.rays import GEOD, SurfaceView, Targets, aim, settle_ground
from covmap._engine.scene import Scene
from covmap._engine.validity import BASE_HEIGHT, range_flags
from covmap._environment.classes import UNCOVERED
from covmap._errors import InputError
from covmap._jit import kernel
from covmap._models.model import Model
from covmap._types import Array, FloatArray

_SAMPLES_AT_ONCE = 100_000


@dataclass(frozen=True)
class RayBatch:
    """Some rays of one mast, and the results for their targets."""

    targets: slice
    ground_m: FloatArray  # [ray, step]; 0 without terrain
    classes: Array  # [ray, step]
    excess_db: FloatArray  # diffraction, or all that P.1812 adds to free space
    line_of_sight: Array
    results: Array  # [column of blend.RESULTS, target]


def sweep_paths(scene: Scene, links: Links) -> None:
    """Fill in the loss and drop of every path, at the points that some sector serves."""
    masts = scene.masts[links.path_mast]
    serves = links.distance_m <= masts["radius_m"][:, None]
    served = np.zeros(links.slots.shape, bool)
    reached = np.flatnonzero(np.diff(links.path_start))
    served[reached] = np.logical_or.reduceat(serves, links.path_start[reached], axis=0)

    links.loss_db.fill(np.inf)
    links.drop_m.fill(0)
    sight = links.line_of_sight = np.zeros(serves.shape, bool)
    flags = links.flags = np.zeros(serves.shape, np.uint8)
    weight = links.other_weight = np.zeros(serves.shape if scene.blends_sea else (0, PATCH), "f4")
    for mast in np.unique(links.path_mast):
        paths = np.flatnonzero(links.path_mast == mast)
        in_reach = links.distance_m[paths] <= scene.masts["reach_m"][mast]
        wanted = in_reach & served[links.path_patch[paths]]
        if not wanted.any():
            continue
        targets = aim(paths, links.distance_m, links.bearing_deg, wanted, scene.step_m)
        receivers = np.empty(len(targets.cell), np.uint8)
        distance_m = np.empty(len(targets.cell), np.float32)
        _gather(
            targets.cell, links.path_patch, links.slots, links.distance_m, receivers, distance_m
        )
        for batch in sweep_mast(scene, mast, targets, receivers, distance_m):
            part = batch.targets
            _scatter(
                targets.cell[part],
                batch.results,
                batch.line_of_sight,
                _path_flags(scene, mast, batch.results, receivers[part], distance_m[part]),
                links.loss_db.ravel(),
                links.drop_m.ravel(),
                weight.ravel(),
                sight.ravel(),
                flags.ravel(),
            )


def sweep_mast(
    scene: Scene, mast: int, targets: Targets, receivers: Array, distance_m: Array
) -> Iterator[RayBatch]:
    """Walk one mast's rays. `receivers` and `distance_m` give each target's slot and distance."""
    walk = _Walk(scene, mast, targets)
    rays = max(1, _SAMPLES_AT_ONCE // (int(targets.last_step.max()) + 1))
    for start in range(0, len(targets.last_step), rays):
        yield walk.batch(slice(start, start + rays), receivers, distance_m)


class _Walk:
    def __init__(self, scene: Scene, mast: int, targets: Targets) -> None:
        self._scene, self._targets = scene, targets
        study, sites, sector = scene.study, scene.sites, scene.mast_sector[mast]
        self._sector, self._recipes = sector, scene.recipes(mast)
        self._is_sea = sea_classes(study)
        view = (sites.lon[sector], sites.lat[sector], targets, scene.step_m)
        self._terrain = study.terrain and SurfaceView(study.terrain.surface(scene.step_m), *view)
        self._clutter = None
        if study.clutter and (scene.slot_is_sea.any() or scene.uses_profiles):
            self._clutter = SurfaceView(study.clutter.surface(scene.step_m), *view)

        self._sea = None
        if study.clutter and scene.blends_sea:
            self._sea = SurfaceView(study.clutter.sea_surface(scene.step_m), *view)
        self._height_m = float(sites.height_m[sector])
        self._foot_m = float(scene.ground_m[sector]) if self._terrain else 0.0
        altitude_m = self._foot_m + self._height_m
        lowest_m = np.fmin.reduce(self._terrain.cells, axis=None) if self._terrain else 0.0
        if scene.slot_is_sea.any() or np.isnan(lowest_m) or study.settings.terrain.missing == "sea":
            lowest_m = np.fmin(lowest_m, 0.0)
        self._bank = scene.tables.sweep_bank(mast, altitude_m - float(lowest_m))

        record = scene.masts[mast]
        self._frequency_mhz = float(sites.frequency_mhz[sector])
        heights_m = altitude_m, record["land_height_m"], record["sea_height_m"]
        on_ray = (scene.step_m, self._frequency_mhz, *heights_m, scene.earth_radius_m)
        self._mast = np.array([(*on_ray, bool(self._terrain), scene.blends_sea)], blend.MAST_ON_RAY)
        slots = self._slots = np.zeros(len(scene.slots), blend.SLOT_ON_RAY)
        slots["rx_height_m"] = [slot.rx_height_m for slot in scene.slots]
        slots["above_sea"], slots["is_sea"] = scene.slot_above_sea, scene.slot_is_sea
        slots["tallest_m"], slots["other"] = self._bank.tallest_m, scene.other_slot
        slots["kind"] = [_kind(recipe.model) for recipe in self._recipes]

    def batch(self, rays: slice, receivers: Array, distance_m: Array) -> RayBatch:
        scene, bank = self._scene, self._bank
        bearing_rad, last_step = self._targets.bearing_rad[rays], self._targets.last_step[rays]
        first = self._targets.first[rays.start : rays.stop + 1]
        part = slice(first[0], first[-1])
        first, steps, receivers = first - first[0], self._targets.step[part], receivers[part]

        ground_m, classes = self._profiles(bearing_rad, last_step)
        excess_db, sight = self._excess(bearing_rad, ground_m, classes, first, steps, receivers)
        sea = np.empty(ground_m.shape if self._sea else (0, 0))
        if self._sea:
            self._sea.bilinear(bearing_rad, last_step, sea)
        results = np.empty((blend.RESULTS, len(steps)), np.float32)
        blend.blend_rays(
            self._mast,
            self._slots,
            scene.slot_of_class,
            bank.lines,
            bank.start,
            bank.shift,
            bank.heights_m,
            ground_m,
            classes,
            sea,
            first,
            steps,
            receivers,
            distance_m[part],
            excess_db,
            results,
        )
        return RayBatch(part, ground_m, classes, excess_db, sight, results)

    def _profiles(self, bearing_rad: FloatArray, last_step: Array) -> tuple[FloatArray, Array]:
        scene, study = self._scene, self._scene.study
        shape = len(last_step), int(last_step.max()) + 1
        ground_m, classes = np.zeros(shape), np.full(shape, UNCOVERED, np.uint8)
        if self._clutter:
            self._clutter.classes(bearing_rad, last_step, classes)
        if self._terrain and study.terrain:
            self._terrain.bilinear(bearing_rad, last_step, ground_m)
            lenient = study.settings.terrain.missing == "sea"
            ray, step = settle_ground(
                ground_m, classes, self._is_sea, last_step, self._foot_m, lenient
            )
            if ray >= 0:
                origin = scene.sites.lon[self._sector], scene.sites.lat[self._sector]
                lon, lat, _ = GEOD.fwd(*origin, np.degrees(bearing_rad[ray]), step * scene.step_m)
                raise InputError(study.terrain.describe_gap(lon, lat))
        return ground_m, classes

    def _excess(
        self,
        bearing_rad: FloatArray,
        ground_m: FloatArray,
        classes: Array,
        first: Array,
        steps: Array,
        receivers: Array,
    ) -> tuple[FloatArray, Array]:
        scene = self._scene
        rx_heights_m = self._slots["rx_height_m"].take(receivers)
        at_sea = scene.slot_is_sea.take(receivers)
        by_profile = self._slots["kind"] == blend.PROFILE
        excess_db, sight = np.zeros(len(steps)), np.ones(len(steps), bool)
        if self._terrain and not by_profile.all():
            from covmap._engine.along_diffraction import diffract_rays

            link = scene.step_m, self._height_m, self._frequency_mhz, scene.earth_radius_m
            diffract_rays(ground_m, *link, first, steps, rx_heights_m, at_sea, excess_db, sight)
        if by_profile.any():
            from covmap._engine.along_p1812 import p1812_excess

            model = self._recipes[int(by_profile.argmax())].model
            profile = bearing_rad, ground_m, classes, first, steps, rx_heights_m, at_sea
            found_db, seen = p1812_excess(scene, self._sector, model, *profile)
            if by_profile.all():
                return found_db, seen
            chosen = by_profile.take(receivers)
            excess_db, sight = np.where(chosen, found_db, excess_db), np.where(chosen, seen, sight)
        return excess_db, sight


def _kind(model: Model) -> int:
    if model.needs_profile:
        return blend.PROFILE
    return blend.FREE_SPACE if model.name == "free-space" else blend.TABULATED


def _path_flags(
    scene: Scene, mast: int, results: Array, receivers: Array, distance_m: Array
) -> Array:
    """What the path adds to validity: a base raised out of range, or the other medium's model."""
    flags = np.zeros(len(receivers), np.uint8)
    if scene.study.terrain is not None:
        highest_m = scene.limits.highest_m[scene.mast_band[mast]].take(receivers)
        flags |= (results[blend.EFFECTIVE_HEIGHT] > highest_m) * np.uint8(BASE_HEIGHT)
    if scene.blends_sea:
        mostly = np.flatnonzero(results[blend.OTHER_WEIGHT] > 0.5)
        other = scene.other_slot[receivers[mostly]]
        flags[mostly] |= range_flags(scene.limits, mast, other, distance_m[mostly])
    return flags


@kernel
def _gather(
    cells: Array, path_patch: Array, slots: Array, distance: Array, receivers: Array, out: Array
) -> None:
    for j in range(len(cells)):
        path, i = cells[j] // PATCH, cells[j] % PATCH
        receivers[j], out[j] = slots[path_patch[path], i], distance[path, i]


@kernel
def _scatter(
    cells: Array,
    results: Array,
    seen: Array,
    found_flags: Array,
    loss: Array,
    drop: Array,
    weight: Array,
    sight: Array,
    flags: Array,
) -> None:
    for j in range(len(cells)):
        cell = cells[j]
        loss[cell], drop[cell] = results[blend.LOSS, j], results[blend.DROP, j]
        sight[cell], flags[cell] = seen[j], found_flags[j]
        if len(weight):
            weight[cell] = results[blend.OTHER_WEIGHT, j]
