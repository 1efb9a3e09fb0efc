"""covmap run"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import covmap
from covmap._cli.flags import SITE_FILE, STUDY, Source, Threads, with_flags
from covmap._cli.terminal import say

if TYPE_CHECKING:
    from covmap import Result

_MOST_FILES_NAMED = 12


@with_flags(STUDY, SITE_FILE)
def command(
    source: Source,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The results' folder.")],
    threads: Threads = None,
    **options: Any,
) -> None:
    """Map a study or a site list: GeoTIFF layers, a picture and a report."""
    _say_result(covmap.run(source, out, threads=threads, **options))


def _say_result(result: "Result") -> None:
    from covmap._analysis.remarks import percent

    summary = result.summary
    grid, coverage, count = summary["grid"], summary["coverage"], len(summary["sectors"])
    say(
        f"{summary['name']}: {count:,} sector{'s' * (count > 1)} on {grid['width']:,} x "
        f"{grid['height']:,} pixels in {summary['seconds']:.1f} s"
    )
    sure = (
        f" with {percent(coverage['reliability'])} reliability" if coverage["reliability"] else ""
    )
    say(
        f"Covered at {coverage['threshold_dbm']:g} dBm{sure}: {coverage['covered_km2']:,.2f} km² "
        f"of the {coverage['mapped_km2']:,.2f} mapped ({percent(coverage['covered_share'])})"
    )
    names = [name for name in summary["files"] if not name.endswith((".qml", ".aux.xml"))]
    shown = sorted(names, key=lambda name: "/" in name)[:_MOST_FILES_NAMED]
    more = f" and {len(names) - len(shown)} more" if len(names) > len(shown) else ""
    say(f"In {result.path}: summary.json, {', '.join(shown)}{more}")
    if "report.html" in names:
        say(f"Open {(result.path / 'report.html').resolve()}")
