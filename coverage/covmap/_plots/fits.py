"""Models against distance, and against readings."""

from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from covmap._calibration.observations import Observations
from covmap._calibration.validation import error_db
from covmap._plots.canvas import LINES, drawing, label, plain_log_ticks
from covmap._projection import wrap
from covmap._types import Array, FloatArray

_MOST_DOTS = 20_000
_BEST_MODELS = 6


def plot_curves(rows: list[dict[str, Any]], path: Path) -> None:
    """A panel for each environment and pair of heights."""
    from matplotlib import colormaps

    panels: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for row in rows:
        key = row["environment"], row["tx_height_m"], row["rx_height_m"]
        panels.setdefault(key, []).append(row)
    across = min(len(panels), 3)
    down = -(-len(panels) // across)
    with drawing(path, 5 * across + 4 * (across == 1), 4.2 * down + 1.4 * (down == 1)) as figure:
        grid = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
        for axes, ((environment, tx_m, rx_m), own) in zip(grid, panels.items(), strict=False):
            colours = [*LINES, *colormaps["tab20b"](np.arange(20))] * 4
            for colour, (name, line) in zip(
                colours, groupby(own, lambda r: r["model"]), strict=False
            ):
                km, loss_db, inside = np.array(
                    [(r["distance_m"] / 1000, r["loss_db"], not r["outside"]) for r in line]
                ).T
                axes.semilogx(km, loss_db, ":", color=colour)
                axes.semilogx(
                    km, np.where(inside, loss_db, np.nan), color=colour, label=label(name)
                )
            heights = f"base {tx_m:g} m, receiver {rx_m:g} m"
            axes.set(xlabel="Distance (km)", ylabel="Path loss (dB)")
            axes.set_title(f"{environment}: {heights}" if environment else heights, size=10)
            axes.legend(fontsize=8, ncols=1 + len(axes.lines) // 20)
            plain_log_ticks(axes.xaxis)
            axes.tick_params(labelbottom=True, labelleft=True)
            axes.grid()
        for axes in grid[len(panels) :]:
            axes.set_visible(False)
        figure.suptitle(f"{rows[0]['frequency_mhz']:g} MHz. Dotted: outside the published range")


def plot_ranking(
    found: Observations, rows: list[dict[str, Any]], losses_db: dict[str, FloatArray], path: Path
) -> None:
    with drawing(path, 12.5, max(5, 0.22 * len(rows))) as figure:
        left, right = figure.subplots(1, 2, width_ratios=[3, 2])
        some, km = _some(found), np.maximum(found.distance_m, 1) / 1000
        left.semilogx(
            km[some], found.loss_db[some], ".", color="#999", **_dots(found), label="Measured"
        )
        for row in rows[:_BEST_MODELS]:
            left.plot(*_by_distance(km, losses_db[row["model"]]), label=label(row["model"]))
        left.set(xlabel="Distance (km)", ylabel="Path loss (dB)", title="The best models")
        plain_log_ticks(left.xaxis)
        left.legend(fontsize=8)
        places = np.arange(len(rows))
        right.barh(places, [row["rmse_db"] for row in rows], color="#9dc3e0", label="RMSE")
        right.plot([row["std_db"] for row in rows], places, "k|", label="Without the bias")
        right.set_yticks(places, [label(row["model"], 30) for row in rows], size=8)
        right.set(xlabel="Error (dB)", ylim=(len(rows) - 0.4, -0.6))
        right.legend(fontsize=8, loc="upper right")


def plot_fit(
    found: Observations, held_out_db: FloatArray, report: dict[str, Any], path: Path
) -> None:
    some, km = _some(found), np.maximum(found.distance_m, 1) / 1000
    fits = {
        f"Before: RMSE {report['before']['rmse_db']:.1f} dB": (found.base_loss_db, "#999999"),
        f"After: RMSE {report['after']['rmse_db']:.1f} dB": (held_out_db, LINES[0]),
    }
    with drawing(path, 5 * (2 + found.located), 5) as figure:
        pairs, residuals, *place = figure.subplots(1, 2 + found.located)
        for name, (loss_db, colour) in fits.items():
            pairs.plot(loss_db[some], found.loss_db[some], ".", color=colour, **_dots(found))
            left_db = error_db(found, loss_db)
            residuals.semilogx(km[some], left_db[some], ".", color=colour, **_dots(found))
            residuals.plot(*_by_distance(km, left_db), color="white", lw=4)
            residuals.plot(*_by_distance(km, left_db), color=colour, lw=2, label=name)
        pairs.axline((found.loss_db.mean(),) * 2, slope=1, color="k", lw=0.8)
        pairs.set(xlabel="Predicted loss (dB)", ylabel="Measured loss (dB)")
        residuals.axhline(0, color="k", lw=0.8)
        residuals.set(xlabel="Distance (km)", ylabel="Measured less predicted loss (dB)")
        plain_log_ticks(residuals.xaxis)
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
        for axes in place:
            _draw_map(axes, found, some, error_db(found, held_out_db))
        figure.suptitle(f"Each reading predicted without its own {report['block_m']:g} m block")


def _draw_map(axes: Any, found: Observations, some: Array, left_db: FloatArray) -> None:
    assert found.lon is not None and found.lat is not None
    limit_db, near = max(np.quantile(np.abs(left_db), 0.95), 1), found.lon[0]
    colours = {"c": left_db[some], "cmap": "RdBu_r", "vmin": -limit_db, "vmax": limit_db}
    dots = axes.scatter(wrap(found.lon[some], near=near), found.lat[some], s=7, lw=0, **colours)
    lon, lat = np.array([(one.lon, one.lat) for one in found.sectors], float).T
    axes.plot(wrap(lon, near=near), lat, "k^", ms=6)
    axes.set_aspect(1 / max(np.cos(np.radians(found.lat.mean())), 0.01), adjustable="datalim")
    axes.set(xlabel="Longitude", ylabel="Latitude", facecolor="#dddddd")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=4)
    axes.figure.colorbar(dots, label="Measured less predicted loss (dB)", extend="both")


def _some(found: Observations) -> Array:
    return np.random.default_rng(0).permutation(len(found))[:_MOST_DOTS]


def _dots(found: Observations) -> dict[str, Any]:
    return {"ms": 7, "mew": 0} if len(found) < 500 else {"ms": 3, "mew": 0, "alpha": 0.4}


def _by_distance(km: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean distance and value in each tenth of a decade."""
    band = np.unique(np.floor(10 * np.log10(km)), return_inverse=True)[1]
    return np.bincount(band, km) / np.bincount(band), np.bincount(band, values) / np.bincount(band)
