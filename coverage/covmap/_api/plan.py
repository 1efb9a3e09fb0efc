"""Choosing the sites to build."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

from covmap._api.feedback import SpokenNotes
from covmap._api.result import Result
from covmap._engine.executors import thread_count
from covmap._errors import InputError
from covmap._output.folder import RunFolder
from covmap._planning.plan import FILES, Plan
from covmap._study.options import FileName, Options
from covmap._study.study import load_study


def plan(
    source: Any,
    out: FileName,
    *,
    candidates: FileName | None = None,
    target: float | None = None,
    budget: float | None = None,
    serve: str | None = None,
    redundant: bool | None = None,
    time_limit_s: float | None = None,
    tune: bool | None = None,
    channels_mhz: Sequence[float] | None = None,
    threads: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Choose the candidates that serve the study's demand or zones, and write the plan to `out`.

    Args:
        source: A study file, a site file, or a DataFrame with the site columns.
        out: The folder for `sites.csv`, a `study.toml` that maps them, the build order and a plot.
        candidates: A site file with costs. The source's sites then exist. Without it they are the
            candidates, but for those marked `existing`.
        target: The share to serve, from 0 to 1, at the least cost.
        budget: The most to spend, on the best coverage. With neither, all that can be is served.
        serve: "demand" or "zones", where the study has both.
        redundant: A place counts as served only if two different sites serve it.
        time_limit_s: For the search. `summary["gap"]` says how far from optimal it may have ended.
        tune: Turn and tilt the new sectors for the best SINR.
        channels_mhz: Centre frequencies to assign to the new sectors.
        threads: By default one for each processor.
        **options: Values that override the study's.

    Returns:
        The folder. `summary["reached"]` is false if the target is out of reach.
    """
    if target is not None and 1 < target <= 100:
        raise InputError(
            f"--target: is a share from 0 to 1. For {target:g} %, write {target / 100:g}."
        )
    own = {"candidates.file": candidates, "target": target, "budget": budget, "serve": serve}
    own |= {"redundant": redundant, "time_limit_s": time_limit_s, "tune": tune}
    own["channels_mhz"] = None if channels_mhz is None else list(channels_mhz)  # type: ignore[assignment]
    # Either goal replaces the study's, whichever that is.
    goal = {"plan.target": None, "plan.budget": None} if (target, budget) != (None, None) else {}
    settings = goal | {f"plan.{key}": value for key, value in own.items() if value is not None}
    options["settings"] = dict(options.get("settings") or {}) | settings
    threads, study = thread_count(threads), load_study(source, options, SpokenNotes())
    for file in set(study.files()) & {(Path(out) / name).resolve() for name in FILES}:
        raise InputError(
            f"{file} is an input, and the plan would replace it. Choose another folder."
        )
    ready = Plan(study)
    with RunFolder(Path(out), kind="plan") as folder:
        ready.execute(folder, threads)
    return Result(out)
