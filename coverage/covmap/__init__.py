"""Radio coverage maps from base-station site lists. docs/python-api.md describes this API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from covmap._errors import CovmapError, CovmapWarning, InputError
from covmap._version import __version__

if TYPE_CHECKING:
    from covmap._api.example import example
    from covmap._api.models import models, path_loss
    from covmap._api.predict import predict
    from covmap._api.result import Result
    from covmap._api.run import run
    from covmap._api.sites import read_sites
    from covmap._models.registry import register_model

# Each name's module loads on first use, so that importing covmap loads neither numba nor GDAL.
_HOMES = {
    "Result": "_api.result",
    "example": "_api.example",
    "models": "_api.models",
    "path_loss": "_api.models",
    "predict": "_api.predict",
    "read_sites": "_api.sites",
    "register_model": "_models.registry",
    "run": "_api.run",
}

__all__ = [
    "CovmapError",
    "CovmapWarning",
    "InputError",
    "Result",
    "__version__",
    "example",
    "models",
    "path_loss",
    "predict",
    "read_sites",
    "register_model",
    "run",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'covmap' has no attribute '{name}'")
    return getattr(import_module(f"covmap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
