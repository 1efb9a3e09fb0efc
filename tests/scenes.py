"""Small studies for tests, and the command line run in this process."""

import contextlib
import io
import json
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import rasterio
from pyproj import Geod, Transformer

import covmap
from covmap._cli.app import execute

GEOD = Geod(ellps="WGS84")
LAT, LON = 1.3, 103.8
BASIC = "received_power,best_server"
USUAL = {"lat": LAT, "lon": LON, "height_m": 30.0, "frequency_mhz": 1800.0, "eirp_dbm": 60.0}


def sites(*rows, **common):
    """A site table. Each row is a dict of what differs from the usual sector."""
    return pd.DataFrame([USUAL | common | row for row in rows or [{}]])


def away(bearing_deg, distance_m, lat=LAT, lon=LON):
    """The `lat` and `lon` at a bearing and distance: numbers, or arrays that broadcast."""
    lons, lats, _ = GEOD.fwd(*np.broadcast_arrays(lon, lat, bearing_deg, distance_m))
    return {"lat": lats, "lon": lons}


def points(bearing_deg, distance_m, **columns):
    return pd.DataFrame(away(np.atleast_1d(bearing_deg), distance_m) | columns)


def quietly(function, *arguments, **options):
    """Call the API in a test that is not about its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", covmap.CovmapWarning)
        return function(*arguments, **options)


def run(source, out, layers=BASIC, **options):
    return quietly(covmap.run, source, out, layers=layers, **options)


def predict(source, where, **options):
    return quietly(covmap.predict, source, where, **options)


def pixel_centres(result):
    """Longitude and latitude of each pixel, from the GeoTIFF's own georeference."""
    with rasterio.open(result.path / "received_power.tif") as raster:
        rows, columns = np.indices(raster.shape) + 0.5
        x, y = (
            raster.bounds.left + columns * raster.res[0],
            raster.bounds.top - rows * raster.res[1],
        )
        return Transformer.from_crs(raster.crs.to_wkt(), 4326, always_xy=True).transform(x, y)


def write_polygons(path, boxes):
    """A GeoJSON file of (properties, west, south, east, north) boxes."""
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[w, s], [e, s], [e, n], [w, n], [w, s]]],
            },
        }
        for properties, w, s, e, n in boxes
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = execute(list(map(str, arguments)))
    return Outcome(status, out.getvalue(), err.getvalue())
