"""Predictions at points and along routes."""

from typing import TYPE_CHECKING, Any, Unpack

from covmap._analysis.predict import prediction_table
from covmap._api.feedback import SpokenNotes
from covmap._readers.points import read_points
from covmap._study.options import PointOptions, split_point_options
from covmap._study.study import load_study

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def predict(
    source: Any, points: Any, *, threads: int | None = None, **options: Unpack[PointOptions]
) -> "GeoDataFrame":
    """The map's numbers at points.

    Args:
        source: A study file, a site file, or a DataFrame with the site columns.
        points: A point file, or a DataFrame with `lat` and `lon` or with geometry.
        threads: By default one for each processor.
        **options: Values that override the study's. Each of `layers` adds a column.

    Returns:
        The points' rows in order, with `server`, `predicted_dbm`, `loss_db` and `distance_m`.
    """
    import geopandas

    notes = SpokenNotes()
    study_options, reading = split_point_options(options)
    study = load_study(source, study_options, notes)
    places = read_points(points, reading, notes)
    table = prediction_table(study, places, threads)
    geometry = geopandas.points_from_xy(places.lon, places.lat)
    return geopandas.GeoDataFrame(table, geometry=geometry, crs="EPSG:4326")
