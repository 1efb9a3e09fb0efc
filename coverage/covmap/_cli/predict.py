"""covmap predict"""

from pathlib import Path
from typing import Annotated, Any

import typer

import covmap
from covmap._cli.flags import POINT_FILE, SITE_FILE, STUDY, Source, Threads, with_flags
from covmap._cli.terminal import say, write_table
from covmap._output.disk import refuse_to_replace


@with_flags(STUDY, SITE_FILE, POINT_FILE)
def command(
    source: Source,
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="Points, a line or a track.")],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="CSV", help="The table; else standard output."),
    ] = None,
    threads: Threads = None,
    **options: Any,
) -> None:
    """Predict the signal at points or along a route."""
    refuse_to_replace(out, source, points)
    table = covmap.predict(source, points, threads=threads, **options)
    write_table(table, out)
    if out:
        say(f"Wrote {len(table):,} points to {out}")
