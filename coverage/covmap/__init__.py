"""Radio coverage maps from base-station site lists. docs/python-api.md describes this API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from covmap._errors import CovmapError, CovmapWarning, InputError
from covmap._version import __version__

if TYPE_CHECKING:
    from covmap._api.batch import batch
    from covmap._api.calibrate import calibrate
    from covmap._api.compare import compare
    from covmap._api.diff import diff
    from covmap._api.example import example
    from covmap._api.link import link
    from covmap._api.models import models, path_loss
    from covmap._api.p1812_loss import p1812_loss
    from covmap._api.pattern import pattern
    from covmap._api.plan import plan
    from covmap._api.predict import predict
    from covmap._api.report import report
    from covmap._api.result import Result
    from covmap._api.run import run
    from covmap._api.sites import read_sites
    from covmap._models.registry import register_model

# Each name's module loads on first use, so that importing covmap loads neither numba nor GDAL.
_HOMES = {
    "Result": "_api.result",
    "batch": "_api.batch",
    "calibrate": "_api.calibrate",
    "compare": "_api.compare",
    "diff": "_api.diff",
    "example": "_api.example",
    "link": "_api.link",
    "models": "_api.models",
    "p1812_loss": "_api.p1812_loss",
    "path_loss": "_api.models",
    "pattern": "_api.pattern",
    "plan": "_api.plan",
    "predict": "_api.predict",
    "read_sites": "_api.sites",
    "register_model": "_models.registry",
    "report": "_api.report",
    "run": "_api.run",
}

__all__ = [
    "CovmapError",
    "CovmapWarning",
    "InputError",
    "Result",
    "__version__",
    "batch",
    "calibrate",
    "compare",
    "diff",
    "example",
    "link",
    "models",
    "p1812_loss",
    "path_loss",
    "pattern",
    "plan",
    "predict",
    "read_sites",
    "register_model",
    "report",
    "run",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'covmap' has no attribute '{name}'")
    return getattr(import_module(f"covmap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
