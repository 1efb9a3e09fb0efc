"""Maps."""

from pathlib import Path
from typing import Any, Unpack

from covmap._api.feedback import SpokenNotes, progress_of
from covmap._api.result import Result
from covmap._engine.executors import thread_count
from covmap._output.folder import RunFolder
from covmap._run.pipeline import Run
from covmap._study.options import FileName, Options
from covmap._study.study import load_study


def run(
    source: Any, out: FileName, *, threads: int | None = None, **options: Unpack[Options]
) -> Result:
    """Map a study into the folder `out`.

    Args:
        source: A study file, a site file, or a DataFrame with the site columns.
        out: The folder for the layers. An earlier result there is replaced once this one is whole.
        threads: How many tiles are computed at once; by default one for each processor.
        **options: Values that override the study's, named like the command's flags.
    """
    threads = thread_count(threads)
    ready = Run(load_study(source, options, SpokenNotes()))
    with RunFolder(Path(out), ready.fingerprint) as folder:
        ready.execute(folder, threads, progress_of("tiles"))
    return Result(out)
