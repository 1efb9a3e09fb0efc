"""A batch against separate runs: python benchmarks/batch.py

1,000 one-site maps of 5 km radius and 30 m pixels over shared land cover, with two layers.
"""

import tempfile
from pathlib import Path

from measuring import BASIC, COVMAP, cost_of_process, machine, show
from scenery import write_country

MAPS = 1000


def main(folder):
    print(machine())
    study = write_country(folder / "country", 6000, MAPS, per_site=1, radius_km=5, bounds=False)
    one = "--where", "site=S0", "-o", folder / "one"
    alone = cost_of_process(*COVMAP, "run", study, *one, *BASIC, repeats=5)
    command = (*COVMAP, "batch", study, "--each-site", "-o", folder / "all", *BASIC)
    together, again = cost_of_process(*command), cost_of_process(*command)
    assert len(list(folder.glob("all/*/received_power.tif"))) == MAPS
    show("A separate run", alone.cpu_s, "s")
    show("A map in the batch", 1000 * together.cpu_s / MAPS, "ms")
    show("Maps for the CPU time of one run", MAPS * alone.cpu_s / together.cpu_s, at_least=20)
    show("Maps for the clock time of one run", MAPS * alone.wall_s / together.wall_s, at_least=20)
    show("Peak memory of the batch", together.peak_mb, "MB")
    show("The batch again, with nothing changed, by the clock", again.wall_s, "s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
