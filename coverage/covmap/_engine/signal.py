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
    atan2_deg,
    bits_of,
    fma,
    from_bits,
    larger,
    off_axis_deg,
    smaller,
)
from covmap._engine.patches import PATCH
from covmap._jit import inline, kernel
from covmap._types import Array

# What a call does.
EVERYTHING = 0  # geometry, loss from the tables, antennas
GEOMETRY_ONLY = 1  # distance and bearing, for the radial sweep
GIVEN_LOSS = 2  # geometry and antennas, with the loss and the drop that the sweep found

MAX_ATTENUATION_DB = 25.0  # Am and SLA of the parametric antenna (3GPP TR 36.814)
SIDE_LOBE_DB = 20.0
PATTERN_STEPS = 3600


@inline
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


@inline
def _angles(y: Array, x: Array, out: Array) -> None:
    for i in range(PATCH):
        out[i] = atan2_deg(y[i], x[i])


@inline
def _fetch(table: Array, index: Array, out: Array) -> None:
    for i in range(PATCH):
        out[i] = table[index[i]]


@inline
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
    _fetch(tables, index, rows[0])
    pairs = rows[0].view(np.float32)
    for i in range(PATCH):
        loss = fma(pairs[2 * i + 1], larger(distance[i], nearest), pairs[2 * i])
        out[i] = loss if distance[i] <= reach else F32(np.inf)


@inline
def _rotate(
    sector: Any, east: Array, north: Array, drop: Array, azimuth: Array, depression: Array
) -> None:
    """The direction of each point as a mechanically tilted antenna sees it."""
    m = sector.rotation
    right_e, right_n, right_d = m[0, 0], m[0, 1], m[0, 2]
    front_e, front_n, front_d = m[1, 0], m[1, 1], m[1, 2]
    down_e, down_n, down_d = m[2, 0], m[2, 1], m[2, 2]
    for i in range(PATCH):
        right = fma(right_e, east[i], fma(right_n, north[i], right_d * drop[i]))
        front = fma(front_e, east[i], fma(front_n, north[i], front_d * drop[i]))
        down = fma(down_e, east[i], fma(down_n, north[i], down_d * drop[i]))
        azimuth[i] = atan2_deg(right, front)
        depression[i] = atan2_deg(down, np.sqrt(fma(right, right, front * front)))


@inline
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


@inline
def _patterned(
    sector: Any,
    boresight: Any,
    azimuth: Array,
    depression: Array,
    loss: Array,
    patterns: Array,
    index: Array,
    cuts: Array,
    out: Array,
) -> None:
    """The attenuation of a pattern file: see `Pattern` for the tables and how they combine."""
    steps, last = F32(PATTERN_STEPS), F32(PATTERN_STEPS - 1)
    around, up = cuts[2].view(np.float32)[:PATCH], cuts[2].view(np.float32)[PATCH:]
    for i in range(PATCH):
        turns = (azimuth[i] - boresight) * F32(1 / 360) + F32(0.5)
        around[i] = (turns - np.floor(turns)) * steps
        index[i] = np.int32(smaller(larger(around[i], F32(0)), last))
    _fetch(patterns[sector.pattern, 0], index, cuts[0])
    for i in range(PATCH):
        around[i] -= F32(np.int32(index[i]))
        up[i] = fma(depression[i], F32(PATTERN_STEPS / 180), F32(PATTERN_STEPS / 2))
        index[i] = np.int32(smaller(larger(up[i], F32(0)), last))
    _fetch(patterns[sector.pattern, 1], index, cuts[1])
    h, v, level = cuts[0].view(np.float32), cuts[1].view(np.float32), sector.level_dbm
    for i in range(PATCH):
        along = up[i] - F32(np.int32(index[i]))
        horizontal = fma(h[4 * i + 1], around[i], h[4 * i])
        weight = fma(h[4 * i + 3], around[i], h[4 * i + 2])
        front = fma(v[4 * i + 1], along, v[4 * i])
        back = fma(v[4 * i + 3], along, v[4 * i + 2])
        attenuation = larger(horizontal + fma(weight, front - back, back), F32(0))
        out[i] = level - attenuation - loss[i]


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
    patterns: Array,
    distance_m: Array,
    bearing_deg: Array,
    loss_db: Array,
    drop_m: Array,
    power_dbm: Array,
) -> None:
    """Fill one row of `power_dbm` for each sector of each path, a path being a mast and a patch.

    The paths of patch p are path_start[p]..path_start[p + 1]. `bearing_deg`, `loss_db` and `drop_m`
    have a row for each path, or else a single row of scratch space. `tables` and `patterns` hold
    float32 pairs and quadruples, viewed as int64 and complex128 so that one load moves an entry.
    """
    offset = np.zeros((3, PATCH), np.float32)
    work = np.zeros((7, PATCH), np.float32)
    east, north, depression, rx_height, at_sea = work[0], work[1], work[2], work[3], work[4]
    seen_azimuth, seen_depression = work[5], work[6]
    index = np.zeros(PATCH, np.uint32)
    rows = np.zeros((1, PATCH), np.int64)
    cuts = np.zeros((3, PATCH), np.complex128)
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
                _look_up_loss(mast, tables, slot, distance, index, rows, loss)
                land, lift = mast.land_height_m, mast.sea_height_m - mast.land_height_m
                for i in range(PATCH):
                    drop[i] = fma(at_sea[i], lift, land - rx_height[i])
            if mast.needs_depression:
                _angles(drop, distance, depression)

            for number in range(mast.first_sector, mast.first_sector + mast.sector_count):
                sector = sectors[number]
                boresight, azimuth, below = sector.azimuth_deg, bearing, depression
                if sector.rotated:
                    _rotate(sector, east, north, drop, seen_azimuth, seen_depression)
                    boresight, azimuth, below = F32(0), seen_azimuth, seen_depression
                out = power_dbm[row]
                if sector.pattern < 0:
                    _parametric(sector, boresight, azimuth, below, loss, out)
                else:
                    _patterned(sector, boresight, azimuth, below, loss, patterns, index, cuts, out)
                row += 1
