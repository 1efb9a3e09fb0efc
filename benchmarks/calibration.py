"""Calibration on real and invented drive tests: python benchmarks/calibration.py [MEASUREMENTS]

MEASUREMENTS holds recife_1800, covenant_1800 and powder_462, each with sites.csv and points.csv;
docs/accuracy.md names their sources. Each fold is predicted by `covmap.predict` from a model file
that `covmap.calibrate` fitted, with default settings, to the other four folds alone.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Geod

import covmap
from measuring import COVMAP, cost_of_process, machine, show

MEASUREMENTS = Path(__file__).resolve().parents[2] / "shared" / "data" / "measurements"
TARGETS_DB = {"recife_1800": 7.0, "covenant_1800": 7.6, "powder_462": 6.8}
GEOD, LAT, LON = Geod(ellps="WGS84"), 52.0, 15.0


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def log_distance_dbm(sites, known, wanted):
    """The baseline: a least-squares line in log distance for each sector."""
    predicted_dbm = pd.Series(np.nan, wanted.index)
    for site in sites.itertuples():
        own, rest = (table[table.sector == site.sector] for table in (known, wanted))
        x, at = (
            np.log10(GEOD.inv(*np.broadcast_arrays(site.lon, site.lat, t.lon, t.lat))[2])
            for t in (own, rest)
        )
        predicted_dbm[rest.index] = np.polyval(np.polyfit(x, own.rx_dbm, 1), at)
    return predicted_dbm.to_numpy()


def held_out(sites, known, wanted, folder):
    """Our errors, the baseline's, and whether each reading is inside the 90 % interval."""
    covmap.calibrate(sites, known, folder / "model.json")
    places = wanted.drop(columns="rx_dbm")
    found = covmap.predict(sites, places, model=folder / "model.json", layers="uncertainty")
    error_db = found.predicted_dbm.to_numpy() - wanted.rx_dbm.to_numpy()
    plain_db = log_distance_dbm(sites, known, wanted) - wanted.rx_dbm.to_numpy()
    return np.array([error_db, plain_db, np.abs(error_db) <= 1.6449 * found.uncertainty_db])


def folds_of(points):
    i = np.floor(points.lon * np.cos(np.radians(points.lat.mean())) * 111_320 / 300)
    return (i + 2 * np.floor(points.lat * 110_574 / 300)) % 5


def real(home, folder):
    for name, target_db in TARGETS_DB.items():
        sites, points = (pd.read_csv(home / name / f"{file}.csv") for file in ("sites", "points"))
        fold, whole, thin = folds_of(points), [], []
        for k in range(5):
            known, wanted = points[fold != k], points[fold == k]
            whole.append(held_out(sites, known, wanted, folder))
            few = known.groupby("sector").sample(30, random_state=k)
            thin.append(held_out(sites, few, wanted, folder))
        (error_db, plain_db, inside), (thin_db, thin_plain_db, _) = map(np.hstack, (whole, thin))
        print(f"{name}: {len(points):,} readings")
        show("  RMSE of log-distance", rms(plain_db), "dB")
        show("  RMSE of the calibration", rms(error_db), "dB", at_most=target_db)
        show("  inside the 90 % interval", 100 * inside.mean(), "%", at_least=85, at_most=95)
        show("  from 30 readings a sector: log-distance", rms(thin_plain_db), "dB")
        show("  from 30 readings a sector: the calibration", rms(thin_db), "dB")


def invented_sites(count):
    names = [f"S{n}" for n in range(count)]
    same = {"lat": LAT, "height_m": 40, "frequency_mhz": 900, "eirp_dbm": 60}
    return pd.DataFrame({"sector": names, "lon": LON + 0.05 * np.arange(count)} | same)


def invented_readings(site, east_m, north_m, decorrelation_m, random):
    """An exponent of 3.6, 7 dB of shadowing with an exponential correlation, and 3 dB of fading."""
    waves = random.normal(size=(300, 2)) / np.abs(random.normal(size=(300, 1))) / decorrelation_m
    shadow_db = sum(np.cos(a * east_m + b * north_m + random.uniform(0, 7)) for a, b in waves)
    distance_m, bearing_deg = np.hypot(east_m, north_m), np.degrees(np.arctan2(east_m, north_m))
    lon, lat, _ = GEOD.fwd(*np.broadcast_arrays(site.lon, site.lat, bearing_deg, distance_m))
    rx_dbm = -55 - 36 * np.log10(distance_m / 1000) + 7 * shadow_db * np.sqrt(2 / len(waves))
    rx_dbm += random.normal(0, 3, len(rx_dbm))
    return pd.DataFrame({"sector": site.sector, "lat": lat, "lon": lon, "rx_dbm": rx_dbm})


def rural(folder, drives=20):
    """Two straight roads of 16 km past one mast, scored at 500 places anywhere within 8 km."""
    sites = invented_sites(1)
    for count in (20, 60, 400):
        found = []
        for random in map(np.random.default_rng, range(drives)):
            heading = np.exp(1j * random.uniform(0, 7, 2))[np.arange(count) % 2]
            roads = heading * (random.uniform(-8000, 8000, count) + 400j)
            anywhere = (
                8000 * np.sqrt(random.uniform(0.01, 1, 500)) * 1j ** random.uniform(0, 4, 500)
            )
            places = np.concatenate([roads, anywhere])
            points = invented_readings(sites.iloc[0], places.real, places.imag, 400, random)
            found.append(held_out(sites, points[:count], points[count:], folder))
        excess_db = [rms(error_db) - rms(plain_db) for error_db, plain_db, _ in found]
        print(f"{drives} invented rural drives of {count} readings, scored off the roads")
        show("  RMSE above log-distance's, mean", np.mean(excess_db), "dB", at_most=0.1)
        show("  RMSE above log-distance's, worst drive", max(excess_db), "dB")
        show("  inside the 90 % interval", 100 * np.hstack(found)[2].mean(), "%")


def large(folder, count=100_000):
    """Ten sectors, with readings scattered so that few share a spot."""
    sites, random = invented_sites(10), np.random.default_rng(0)
    spread = random.uniform(-3000, 3000, (len(sites), 2, count // len(sites)))
    parts = (invented_readings(s, *spread[s.Index], 100, random) for s in sites.itertuples())
    sites.to_csv(folder / "sites.csv", index=False)
    pd.concat(parts).to_csv(folder / "points.csv", index=False)
    cost = cost_of_process(
        *COVMAP, "calibrate", "sites.csv", "points.csv", "-o", "large.json", cwd=folder
    )
    show(f"{count:,} readings, by the clock", cost.wall_s, "s", at_most=60)
    show(f"{count:,} readings, peak memory", cost.peak_mb, "MB", at_most=2000)


if __name__ == "__main__":
    warnings.simplefilter("ignore", covmap.CovmapWarning)
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        real(Path(sys.argv[1]) if sys.argv[1:] else MEASUREMENTS, Path(scratch))
        rural(Path(scratch))
        large(Path(scratch))
