"""Links: the signal of every sector at every point that it reaches, in pieces of bounded size.

This is the one path that computes a signal. Layers, predictions, calibration and planning all
reduce the `Links` that it yields.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from covmap._engine.patches import PATCH, Patches
from covmap._engine.scene import Scene
from covmap._engine.signal import EVERYTHING, GEOMETRY_ONLY, GIVEN_LOSS, compute_signals
from covmap._types import Array

# Rows of 2 kB in one piece. Without a sweep a piece should stay in the processor's cache. A sweep
# walks each ray from the mast again for each piece, so its pieces are as large as memory allows.
_ROWS = 800
_ROWS_WITH_SWEEP = 40_000
_ROWS_PER_SWEPT_PATH = 5
_PAIRS_AT_ONCE = 2_000_000


@dataclass
class Links:
    """A path is one mast and one patch; a row is one sector of a path. Both are ordered by patch.

    The arrays of values have PATCH columns. Those marked "detail" are filled only on request.
    """

    first_patch: int
    slots: Array  # [patch, PATCH]: the receiver's kind, see `Scene.slots`
    xyz: Array
    spheres: Array
    path_start: Array  # [patch + 1]
    path_patch: Array
    path_mast: Array
    row_start: Array  # [patch + 1]
    row_path: Array
    row_number: Array  # the sector's row in the site list, from 1
    by_number: Array  # each patch's rows, in the order of their numbers
    power_dbm: Array  # [row]; minus infinity beyond the mast's reach
    distance_m: Array  # [path]
    bearing_deg: Array  # [path], -180..180, detail
    loss_db: Array  # [path], detail
    drop_m: Array  # [path], after a sweep: how far the receiver is below the antenna's horizon
    # After a sweep, for each path:
    line_of_sight: Array | None = None
    flags: Array | None = None  # validity flags that the path adds
    other_weight: Array | None = None  # weight of the sea model on land, or the land model at sea
    # With a calibrated model, for each row:
    correction_db: Array | None = None  # the sector's own loss, included in power_dbm
    uncertainty_db: Array | None = None

    @property
    def patch_range(self) -> slice:
        return slice(self.first_patch, self.first_patch + len(self.slots))


def compute_links(scene: Scene, patches: Patches, *, detail: bool = False) -> Iterator[Links]:
    """The links of consecutive runs of the patches. Runs that no mast serves are left out.

    Each piece overwrites the values of the one before, so that they stay in the cache.
    """
    nearby = scene.masts_near(patches.spheres)
    step = max(1, _PAIRS_AT_ONCE // max(1, len(nearby)))
    for start in range(0, len(patches) if len(nearby) else 0, step):
        part = patches.part(start, start + step)
        path_patch, path_mast = _paths(scene, part.spheres, nearby)
        if len(path_mast):
            yield from _pieces(scene, part, start, path_patch, path_mast, detail)


def _paths(scene: Scene, spheres: Array, nearby: Array) -> tuple[Array, Array]:
    """The pairs of a patch and a mast in reach, for the patches that some mast serves."""
    masts = scene.masts[nearby]
    gap_2 = sum((spheres[:, axis, None] - masts["xyz"][:, axis]) ** 2 for axis in range(3))
    clearance_m = np.sqrt(gap_2) - spheres[:, 3:]
    served = (clearance_m <= masts["radius_m"]).any(axis=1, keepdims=True)
    patch, mast = np.nonzero(served & (clearance_m <= masts["reach_m"]))
    return patch, nearby[mast]


def _pieces(
    scene: Scene, patches: Patches, first: int, path_patch: Array, path_mast: Array, detail: bool
) -> Iterator[Links]:
    swept = scene.needs_sweep
    used = np.flatnonzero(np.bincount(path_mast))
    local_mast = np.searchsorted(used, path_mast)
    masts, tables = scene.masts[used], np.zeros(1, np.int64)
    if not swept:
        tables = scene.tables.flat_bank(used, masts)

    counts = masts["sector_count"][local_mast]
    path_start = np.searchsorted(path_patch, np.arange(len(patches) + 1))
    first_row = np.concatenate([[0], np.cumsum(counts)])
    row_start = first_row[path_start]
    row_path = np.repeat(np.arange(len(counts)), counts)
    in_mast = np.arange(len(row_path)) - first_row[row_path]
    row_number = scene.sectors["number"][masts["first_sector"][local_mast][row_path] + in_mast]
    by_number = np.argsort(path_patch[row_path] << 32 | row_number, kind="stable")
    detail = detail or swept or scene.has_sector_fits
    scratch = np.zeros((3, 1, PATCH), np.float32)
    slots = _slots(scene, patches.classes)

    weight = row_start + path_start * (_ROWS_PER_SWEPT_PATH if swept else 0)
    runs = list(_split(weight, _ROWS_WITH_SWEEP if swept else _ROWS))
    most_rows, most_paths = (int(np.diff(start[runs]).max()) for start in (row_start, path_start))
    power_dbm, distance_m, bearing_deg, loss_db, drop_m = _rows(
        most_rows, *(most_paths * wanted for wanted in (1, detail, detail, swept))
    )
    for a, b in runs:
        paths, rows = slice(path_start[a], path_start[b]), slice(row_start[a], row_start[b])
        own = slice(paths.stop - paths.start)
        links = Links(
            first_patch=first + a,
            slots=slots[a:b],
            xyz=patches.xyz[a:b],
            spheres=patches.spheres[a:b],
            path_start=path_start[a : b + 1] - paths.start,
            path_patch=path_patch[paths] - a,
            path_mast=path_mast[paths],
            row_start=row_start[a : b + 1] - rows.start,
            row_path=row_path[rows] - paths.start,
            row_number=row_number[rows],
            by_number=by_number[rows] - rows.start,
            power_dbm=power_dbm[: rows.stop - rows.start],
            distance_m=distance_m[own],
            bearing_deg=bearing_deg[own] if detail else scratch[0],
            loss_db=loss_db[own] if detail else scratch[1],
            drop_m=drop_m[own] if swept else scratch[2],
        )
        arguments = (scene, links, local_mast[paths], masts, tables)
        if swept:
            from covmap._engine.sweep import sweep_paths

            _run(GEOMETRY_ONLY, *arguments)
            sweep_paths(scene, links)
        _run(GIVEN_LOSS if swept else EVERYTHING, *arguments)
        if scene.has_sector_fits:
            _apply_sector_fits(scene, links)
        yield links


def _slots(scene: Scene, classes: Array) -> Array:
    """As `slot_of_class.take`, which is slower."""
    slots = bytearray(classes).translate(scene.slot_of_class.tobytes())
    return np.frombuffer(slots, np.uint8).reshape(classes.shape)


def _split(weight: Array, limit: int) -> Iterator[tuple[int, int]]:
    """Runs of patches whose cumulative weight is within the limit, or single patches."""
    start = 0
    while weight[start] < weight[-1]:
        stop = max(start + 1, int(np.searchsorted(weight, weight[start] + limit, "right")) - 1)
        if weight[stop] > weight[start]:
            yield start, stop
        start = stop


def _rows(*counts: int) -> list[Array]:
    """Arrays of so many rows each, which start on a cache line."""
    space = np.empty(sum(counts) * PATCH + 16, np.float32)
    skip = -space.ctypes.data % 64 // 4
    rows = space[skip : skip - 16].reshape(-1, PATCH)
    return [rows[end - count : end] for count, end in zip(counts, accumulate(counts), strict=True)]


def _run(
    stage: int, scene: Scene, links: Links, path_mast: Array, masts: Array, tables: Array
) -> None:
    compute_signals(
        stage,
        links.xyz,
        links.spheres,
        links.slots,
        scene.slot_rx_height_m,
        scene.slot_above_sea,
        links.path_start,
        path_mast,
        masts,
        scene.sectors,
        tables,
        scene.pattern_tables,
        links.distance_m,
        links.bearing_deg,
        links.loss_db,
        links.drop_m,
        links.power_dbm,
    )


def _apply_sector_fits(scene: Scene, links: Links) -> None:
    """Add what a calibration learnt about each measured sector."""
    links.correction_db = np.zeros_like(links.power_dbm)
    links.uncertainty_db = np.full_like(links.power_dbm, np.nan)
    for number in np.unique(links.row_number):
        if fit := scene.sector_fits.get(int(number) - 1):
            rows = np.flatnonzero(links.row_number == number)
            paths = links.row_path[rows]
            values = fit.evaluate(links.distance_m[paths].ravel(), links.bearing_deg[paths].ravel())
            links.correction_db[rows] = values[0].reshape(-1, PATCH)
            links.uncertainty_db[rows] = values[1].reshape(-1, PATCH)
    links.power_dbm -= links.correction_db
