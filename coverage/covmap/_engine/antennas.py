"""Antennas as the records and tables that the signal kernel reads."""

import numpy as np

from covmap._engine.records import SECTOR
from covmap._engine.signal import PATTERN_STEPS
from covmap._study.study import Study
from covmap._types import Array, FloatArray


def sector_records(study: Study) -> Array:
    """One record for each row of the site list.

    The parametric antenna takes `tilt_deg` as electrical, all round. A pattern file already holds
    its electrical tilt, so there `tilt_deg` turns the whole antenna.
    """
    sites, receiver = study.sites, study.settings.receiver
    records = np.zeros(len(sites), SECTOR)
    records["number"] = np.arange(1, len(sites) + 1)
    records["level_dbm"] = sites.eirp_dbm + receiver.gain_dbi - receiver.other_losses_db
    azimuth_deg = np.nan_to_num(sites.azimuth_deg)
    records["azimuth_deg"] = (azimuth_deg + 180) % 360 - 180
    is_omni = np.isnan(sites.azimuth_deg)
    records["horizontal"] = np.where(is_omni, 0, 12 / sites.beamwidth_deg**2)
    records["vertical"] = np.nan_to_num(12 / sites.vertical_beamwidth_deg**2)
    records["tilt_deg"] = sites.tilt_deg + sites.electrical_tilt_deg

    records["pattern"] = -1
    own_tilt_deg, own_azimuth_deg = np.zeros(len(sites)), np.zeros(len(sites))
    for number, (name, pattern) in enumerate(study.patterns.items()):
        users = sites.pattern == name
        records["pattern"][users] = number
        own_tilt_deg[users], own_azimuth_deg[users] = pattern.tilt_deg, pattern.tilt_azimuth_deg
    turn_deg = sites.mechanical_tilt_deg + np.where(records["pattern"] >= 0, sites.tilt_deg, 0)
    records["rotated"] = (turn_deg != 0) | (own_tilt_deg != 0)
    own_tilt = _yaw(-own_azimuth_deg) @ _pitch(own_tilt_deg) @ _yaw(own_azimuth_deg)
    records["rotation"] = own_tilt @ _pitch(turn_deg) @ _yaw(azimuth_deg)
    return records


def pattern_tables(study: Study) -> Array:
    """[pattern, cut, step]: two values and their rises, as four float32 in one complex128."""
    tables = np.zeros((len(study.patterns), 2, PATTERN_STEPS, 4), np.float32)
    for table, pattern in zip(tables, study.patterns.values(), strict=True):
        cuts = (pattern.horizontal_db, pattern.front_weight), (pattern.front_db, pattern.back_db)
        for cut, (a, b) in zip(table, cuts, strict=True):
            cut[:] = np.column_stack([a[:-1], np.diff(a), b[:-1], np.diff(b)])
    return tables.view(np.complex128)[..., 0]


def _yaw(angle_deg: FloatArray) -> FloatArray:
    """From (right, front, down) to the frame of an antenna turned clockwise."""
    return _rotations(angle_deg, 1, 0)


def _pitch(angle_deg: FloatArray) -> FloatArray:
    """From (right, front, down) to the frame of an antenna whose front is tipped down."""
    return _rotations(angle_deg, 1, 2)


def _rotations(angle_deg: FloatArray, axis: int, toward: int) -> FloatArray:
    cosine, sine = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    matrices = np.tile(np.eye(3), (len(angle_deg), 1, 1))
    matrices[:, axis, axis] = matrices[:, toward, toward] = cosine
    matrices[:, axis, toward], matrices[:, toward, axis] = sine, -sine
    return matrices
