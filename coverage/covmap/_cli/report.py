"""covmap report"""

from pathlib import Path
from typing import Annotated

import typer

import covmap
from covmap._cli.terminal import say


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a finished run.")],
) -> None:
    """Write report.html for a finished run: one page that opens offline."""
    say(f"Open {covmap.report(folder).resolve()}")
