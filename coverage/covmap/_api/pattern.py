"""Antenna patterns as covmap understands them."""

from pathlib import Path
from typing import Any

from covmap._api.feedback import SpokenNotes
from covmap._plots.pattern import describe_pattern, plot_pattern
from covmap._readers.patterns import read_pattern
from covmap._study.options import FileName


def pattern(
    file: FileName, out: FileName | None = None, *, mirror_patterns: bool = False
) -> dict[str, Any]:
    """A pattern file's gain, peak and beamwidths. With `out`, its cuts are plotted there too."""
    understood = read_pattern(Path(file), SpokenNotes(), mirror=mirror_patterns)
    if out is not None:
        plot_pattern(understood, Path(out))
    return describe_pattern(understood)
