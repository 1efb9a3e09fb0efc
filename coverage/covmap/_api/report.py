"""The page of a finished run."""

from pathlib import Path

from covmap._analysis.outputs import DOCUMENTS
from covmap._api.feedback import SpokenNotes
from covmap._output.folder import amend
from covmap._report.page import write_report
from covmap._report.view import View, run_summary
from covmap._study.options import FileName


def report(folder: FileName) -> Path:
    """Write report.html into the folder of a finished run, and return its path."""
    folder, name = Path(folder), DOCUMENTS["report"]
    run_summary(folder)
    with amend(folder, name) as draft:
        write_report(draft, View.of_folder(folder, SpokenNotes()))
    return folder / name
