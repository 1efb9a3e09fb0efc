"""The signal kernel: received power of every sector at every point of the patches that it reaches.

Each step is a short float32 loop over one patch, which stays in the first-level cache. All of them
vectorise except `_fetch`, which is kept to a bare copy so that the table look-ups do not hold the
arithmetic back.
"""

from typing import Any

import numpy as np

from covmap._engine.curves import FIRST_BITS
from covmap._engine.fastmath import (
    F32,
    SMALL_SINE,
    atan2_deg,
    bits_of,
    fma,
    from_bits,
    larger,
    off_axis_deg,
    pick,
    small_asin_deg,
    smaller,
)
from covmap._engine.patches import PATCH
from covmap._jit import device, kernel
from covmap._types import Array

# What a call does.
EVERYTHING = 0  # geometry, loss from the tables, antennas
GEOMETRY_ONLY = 1  # distance and bearing, for the radial sweep
GIVEN_LOSS = 2  # geometry and antennas, with the loss and the drop that the sweep found

MAX_ATTENUATION_DB = 25.0  # Am and SLA of the parametric antenna (3GPP TR 36.814)
SIDE_LOBE_DB = 20.0
PATTERN_STEPS = 3600
WEIGHT_UNIT = 2.0**-14
_PER_DEGREE = F32(PATTERN_STEPS / 360)


@device
def _locate(xyz: Array, mast: Any, offset: Array, east: Array, north: Array, out: Array) -> None:
    """East and north metres from the mast, and the geodesic distance."""
    for axis in range(3):
        origin = mast.xyz[axis]
        for i in range(PATCH):
            offset[axis, i] = F32(xyz[axis, i] - origin)
    east_x, east_y = mast.east[0], mast.east[1]
    north_x, north_y, north_z = mast.north[0], mast.north[1], mast.north[2]
    arc = mast.arc
    for i in range(PATCH):
        x, y, z = offset[0, i], offset[1, i], offset[2, i]
        east[i] = fma(x, east_x, y * east_y)
        north[i] = fma(x, north_x, fma(y, north_y, z * north_z))
        chord_2 = fma(x, x, fma(y, y, z * z))
        bend = chord_2 * arc  # the series of 2 R asin(chord / 2 R)
        out[i] = np.sqrt(chord_2) * fma(bend, fma(bend, F32(2.7), F32(1)), F32(1))


@device
def _angles(y: Array, x: Array, out: Array) -> None:
    for i in range(PATCH):
        out[i] = atan2_deg(y[i], x[i])


@device
def _fetch(table: Array, index: Array, out: Array) -> None:
    for i in range(PATCH):
        out[i] = table[index[i]]


@device
def _look_up_loss(
    mast: Any, tables: Array, slots: Array, distance: Array, index: Array, rows: Array, out: Array
) -> None:
    """Interpolate the mast's tables, whose bins are the leading bits of the distance."""
    shift = mast.table_shift & 31
    first, length, start = FIRST_BITS >> shift, mast.table_length, mast.table_start
    nearest, reach = from_bits(np.int32(FIRST_BITS)), mast.reach_m
    for i in range(PATCH):
        bits = np.uint32(bits_of(smaller(larger(distance[i], nearest), reach)))
        index[i] = start + np.uint32(slots[i]) * length + (bits >> shift) - first
    _fetch(tables, index, rows)
    pairs = rows.view(np.float32)
    for i in range(PATCH):
        loss = fma(pairs[2 * i + 1], larger(distance[i], nearest), pairs[2 * i])
        out[i] = pick(distance[i] <= reach, loss, F32(np.inf))


@device
def _unit_vectors(east: Array, north: Array, drop: Array, out: Array) -> None:
    for i in range(PATCH):
        squared = fma(east[i], east[i], fma(north[i], north[i], drop[i] * drop[i]))
        out[2, i] = F32(1) / np.sqrt(larger(squared, F32(1e-12)))
    for axis, metres in enumerate((east, north, drop)):
        for i in range(PATCH):
            out[axis, i] = metres[i] * out[2, i]


@device
def _rotate(sector: Any, toward: Array, seen: Array, azimuth: Array, depression: Array) -> None:
    """The direction of each unit vector as a mechanically tilted antenna sees it."""
    east, north, drop = toward[0], toward[1], toward[2]
    for axis in range(3):
        row = sector.rotation[axis]
        of_east, of_north, of_drop, out = row[0], row[1], row[2], seen[axis]
        for i in range(PATCH):
            out[i] = fma(of_east, east[i], fma(of_north, north[i], of_drop * drop[i]))
    right, front, down = seen[0], seen[1], seen[2]
    _angles(right, front, azimuth)
    steep = np.int32(0)
    for i in range(PATCH):
        depression[i] = small_asin_deg(down[i])
        steep = np.int32(steep | np.int32(abs(down[i]) > SMALL_SINE))
    for i in range(PATCH if steep else 0):
        level = np.sqrt(fma(right[i], right[i], front[i] * front[i]))
        depression[i] = pick(abs(down[i]) > SMALL_SINE, atan2_deg(down[i], level), depression[i])


@device
def _parametric(
    sector: Any, boresight: Any, azimuth: Array, depression: Array, loss: Array, out: Array
) -> None:
    level, tilt = sector.level_dbm, sector.tilt_deg
    horizontal, vertical = sector.horizontal, sector.vertical
    for i in range(PATCH):
        aside, below = off_axis_deg(azimuth[i], boresight), depression[i] - tilt
        attenuation = smaller(vertical * below * below, F32(SIDE_LOBE_DB))
        attenuation = fma(horizontal * aside, aside, attenuation)
        out[i] = level - smaller(attenuation, F32(MAX_ATTENUATION_DB)) - loss[i]


@device
def _read_cut(
    cut: Array, angle: Array, scale: Any, offset: Any, index: Array, entries: Array, out: Array
) -> None:
    """Interpolate the two tables of a pattern's cut. See `pattern_tables` for their packing."""
    first, second, last = out[0], out[1], F32(len(cut) - 1)
    for i in range(PATCH):
        steps = fma(angle[i], scale, offset)
        whole = np.int32(smaller(larger(steps, F32(0)), last))
        index[i], first[i] = whole, steps - F32(whole)
    _fetch(cut, index, entries)
    pairs = entries.view(np.int32)
    for i in range(PATCH):
        share, a, b = first[i], pairs[2 * i], pairs[2 * i + 1]
        first[i] = fma(F32(np.int32(a << 16)), share, F32(a))
        second[i] = fma(F32(np.int32(b << 16)), share, F32(b))


@device
def _patterned(sector: Any, around: Array, up: Array, loss: Array, out: Array) -> None:
    """The attenuation of a pattern file: see `Pattern` for how its four tables combine."""
    level, unit_db = sector.level_dbm, sector.pattern_unit_db * F32(2**-16)
    horizontal, weight, front, back = around[0], around[1], up[0], up[1]
    for i in range(PATCH):
        vertical = fma(weight[i] * F32(WEIGHT_UNIT * 2**-16), front[i] - back[i], back[i])
        out[i] = fma(larger(horizontal[i] + vertical, F32(0)), -unit_db, level) - loss[i]


@kernel
def compute_signals(
    stage: int,
    xyz: Array,
    slots: Array,
    slot_rx_height_m: Array,
    slot_at_sea: Array,
    path_start: Array,
    path_mast: Array,
    masts: Array,
    sectors: Array,
    tables: Array,
    patterns: Array | None,
    distance_m: Array,
    bearing_deg: Array,
    loss_db: Array,
    drop_m: Array,
    power_dbm: Array,
) -> None:
    """Fill one row of `power_dbm` for each sector of each path, a path being a mast and a patch.

    The paths of patch p are path_start[p]..path_start[p + 1]. `bearing_deg`, `loss_db` and `drop_m`
    have a row for each path, or else a single row of scratch space. The entries of `tables` and
    `patterns` are viewed as int64, so that one load moves one. `patterns` is None if no antenna has
    a pattern file or a mechanical tilt, and their code is then not compiled.
    """
    offset, toward = np.zeros((3, PATCH), np.float32), np.zeros((3, PATCH), np.float32)
    work = np.zeros((11, PATCH), np.float32)
    east, north, depression, rx_height, at_sea = work[0], work[1], work[2], work[3], work[4]
    seen_azimuth, seen_depression, around, up = work[5], work[6], work[7:9], work[9:]
    index = np.zeros(PATCH, np.uint32)
    entries = np.zeros(PATCH, np.int64)
    detailed = len(loss_db) == len(path_mast)
    row = 0
    for patch in range(len(xyz)):
        if path_start[patch] == path_start[patch + 1]:
            continue
        slot = slots[patch]
        _fetch(slot_rx_height_m, slot, rx_height)
        _fetch(slot_at_sea, slot, at_sea)
        for path in range(path_start[patch], path_start[patch + 1]):
            mast = masts[path_mast[path]]
            own = path if detailed else 0
            distance, bearing, loss = distance_m[path], bearing_deg[own], loss_db[own]
            drop = drop_m[path if stage == GIVEN_LOSS else 0]
            _locate(xyz[patch], mast, offset, east, north, distance)
            if stage != GIVEN_LOSS and (detailed or mast.needs_bearing):
                _angles(east, north, bearing)
            if stage == GEOMETRY_ONLY:
                continue
            if stage == EVERYTHING:
                _look_up_loss(mast, tables, slot, distance, index, entries, loss)
                land, lift = mast.land_height_m, mast.sea_height_m - mast.land_height_m
                for i in range(PATCH):
                    drop[i] = fma(at_sea[i], lift, land - rx_height[i])
            if mast.needs_depression:
                _angles(drop, distance, depression)

            has_vectors = False
            read_upright = -1  # the pattern whose vertical cut is in `up`, for the next sector too
            for number in range(mast.first_sector, mast.first_sector + mast.sector_count):
                sector, out = sectors[number], power_dbm[row]
                row += 1
                boresight, azimuth, below = sector.azimuth_deg, bearing, depression
                if patterns is not None:
                    if sector.rotated:
                        if not has_vectors:
                            _unit_vectors(east, north, drop, toward)
                            has_vectors = True
                        _rotate(sector, toward, offset, seen_azimuth, seen_depression)
                        boresight, azimuth, below = F32(0), seen_azimuth, seen_depression
                    if sector.pattern >= 0:
                        cuts = patterns[sector.pattern]
                        cut, start = cuts[: 2 * PATTERN_STEPS], (F32(360) - boresight) * _PER_DEGREE
                        _read_cut(cut, azimuth, _PER_DEGREE, start, index, entries, around)
                        if sector.rotated or sector.pattern != read_upright:
                            cut, start = cuts[2 * PATTERN_STEPS :], F32(PATTERN_STEPS / 2)
                            _read_cut(cut, below, F32(2) * _PER_DEGREE, start, index, entries, up)
                            read_upright = -1 if sector.rotated else sector.pattern
                        _patterned(sector, around, up, loss, out)
                        continue
                _parametric(sector, boresight, azimuth, below, loss, out)
