"""National scale: python benchmarks/scale.py

Three-sector sites of 10 km radius on pixels of 30 m with five clutter classes. Each figure is a
whole `covmap run` with the default layers, the picture and the report, on every processor.
"""

import shutil
import tempfile
from pathlib import Path

import covmap
from measuring import COVMAP, cost_of_process, machine, show
from scenery import write_country


def measure(folder, size, sectors, *options, terrain=False):
    study = write_country(folder / "country", size, sectors, terrain=terrain)
    cost = cost_of_process(*COVMAP, "run", study, "-o", study.parent / "out", *options)
    files = covmap.Result(study.parent / "out").summary["files"]
    shutil.rmtree(study.parent)
    return cost, {name: file["bytes"] / 1e6 for name, file in files.items()}


def growth(folder, what, size, sectors, *options, terrain=False):
    measure(folder, 600, 9, *options, terrain=terrain)  # compiles, if need be
    small, _ = measure(folder, round(size / 10**0.5), sectors // 10, *options, terrain=terrain)
    large, files_mb = measure(folder, size, sectors, *options, terrain=terrain)
    print(f"{what}: {sectors:,} sectors on {size:,} x {size:,} pixels")
    show("  CPU time", large.cpu_s, "s")
    show("  by the clock", large.wall_s, "s")
    show("  peak memory", large.peak_mb, "MB", at_most=1500)
    show("  peak memory of a tenth of the sites and area", small.peak_mb, "MB")
    show("  CPU time against that tenth", large.cpu_s / small.cpu_s, "times", at_most=12)
    show("  clock time against that tenth", large.wall_s / small.wall_s, "times", at_most=12)
    show("  files", sum(files_mb.values()), "MB")
    show("  report.html", files_mb["report.html"], "MB", at_most=10)


def main(folder):
    print(machine())
    growth(folder, "Clutter", 20_000, 10_000)
    growth(folder, "Clutter and terrain", 8000, 1600, terrain=True)
    growth(folder, "Clutter and terrain, p1812", 8000, 1600, "--model", "p1812", terrain=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
