"""Turns lines into points along the geodesic."""

from typing import Any

import numpy as np

from covmap._errors import InputError
from covmap._readers import limits
from covmap._types import Array, FloatArray

_SAME_POINT_M = 0.001


def densify(
    lat: FloatArray, lon: FloatArray, track: Array, step_m: float, name: str
) -> tuple[FloatArray, FloatArray, Array]:
    """Every vertex, and a point at each multiple of `step_m` from the start of its track.

    Vertices of one track are consecutive. Returns latitude, longitude and, for each point, the
    index of the vertex that it follows.
    """
    from pyproj import Geod

    if not 0 < step_m < np.inf:
        raise InputError(f"the step along a line is {step_m:g} m. Give a positive distance.")
    geod = Geod(ellps="WGS84")
    following = np.roll(np.arange(len(lat)), -1)
    bearing, _, length_m = map(
        np.array, geod.inv(*_lists(lon, lat, lon[following], lat[following]))
    )
    starts = np.r_[True, track[1:] != track[:-1]]
    length_m[starts[following]] = 0  # a track's last vertex leads nowhere
    along_m = np.cumsum(length_m) - length_m
    along_m -= np.maximum.accumulate(np.where(starts, along_m, 0))
    if len(lat) + length_m.sum() / step_m > limits.MAX_ROWS:
        raise InputError(
            f"{name}: a point every {step_m:g} m along {length_m.sum() / 1000:,.0f} km is more "
            f"than the limit of {limits.MAX_ROWS:,} rows. Use a longer step."
        )
    first_step = np.floor((along_m + _SAME_POINT_M) / step_m) + 1
    last_step = np.floor((along_m + length_m - _SAME_POINT_M) / step_m)
    counts = 1 + np.maximum(last_step - first_step + 1, 0).astype(np.intp)
    vertex = np.repeat(np.arange(len(lat)), counts)
    rank = np.arange(len(vertex)) - np.repeat(np.cumsum(counts) - counts, counts)
    offset_m = (first_step[vertex] + rank - 1) * step_m - along_m[vertex]
    new_lon, new_lat, _ = geod.fwd(*_lists(lon[vertex], lat[vertex], bearing[vertex], offset_m))
    return np.where(rank, new_lat, lat[vertex]), np.where(rank, new_lon, lon[vertex]), vertex


def _lists(*arrays: FloatArray) -> list[Any]:
    """pyproj takes an array of one element for a scalar, but never a list."""
    return [array.tolist() for array in arrays]
