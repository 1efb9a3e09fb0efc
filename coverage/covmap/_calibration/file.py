"""The model file: JSON that holds a base, what was fitted on it, and the fit's report.

The names of the stored dataclasses' fields are the format. A change to them needs a new `FORMAT`,
and a reader for each earlier one.
"""

import json
import re
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from covmap._calibration.law import Law
from covmap._calibration.model import Calibration
from covmap._errors import InputError
from covmap._output.disk import atomic_file
from covmap._version import __version__

FORMAT = 1
_KIND = "covmap model"
_DECIMALS = 9
_AGAIN = "Restore the file, or run `covmap calibrate` again."


class ModelFile(BaseModel):
    """Exactly one of `calibration` and `law` is set. Nothing is computed from `report`."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    report: dict[str, Any]
    base: dict[str, Any]
    law: Law | None = None
    calibration: Calibration | None = None


def check_name(path: Path) -> None:
    """Refuse, before any work, a place where saving would lose something or be of no use."""
    if not path.suffix[1:].isalpha():
        raise InputError(f"{path}: --model would take this for a model's name. End it in .json.")
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as stream:
            if _KIND.encode() not in stream.read(200):
                raise InputError(
                    f"{path} is not a model file and would be lost. Choose another name."
                )


def save(
    path: Path, fitted: Calibration | Law, base: dict[str, Any], report: dict[str, Any]
) -> None:
    """Write the file whole, or not at all."""
    key = "law" if isinstance(fitted, Law) else "calibration"
    parts: dict[str, Any] = {"report": report, "base": base, key: fitted}
    content = ModelFile.model_construct(**parts)
    table = {"kind": _KIND, "format": FORMAT, "written_by": f"covmap {__version__}"}
    table |= content.model_dump(mode="json", exclude_unset=True)
    with atomic_file(path) as draft:
        draft.write_text(_layout(table) + "\n", encoding="utf-8")


def load(path: Path) -> ModelFile:
    """Read and check a model file."""
    table = _read(path)
    if not isinstance(table, dict) or table.pop("kind", None) != _KIND:
        raise InputError(f"{path.name} is not a model file. `covmap calibrate` writes one.")
    version = table.pop("format", None)
    if type(version) is not int or version < 1:
        raise InputError(f"{path.name}, format: {version!r} is not a version. {_AGAIN}")
    if version > FORMAT:
        raise InputError(
            f"{path.name} has format {version}, and this covmap reads up to format {FORMAT}. "
            "Upgrade covmap."
        )
    table.pop("written_by", None)
    try:
        stored = ModelFile.model_validate_json(json.dumps(table))
    except ValidationError as error:
        raise damaged(path, error) from None
    if (stored.law is None) == (stored.calibration is None):
        raise InputError(f"{path.name}: must hold either 'calibration' or 'law'. {_AGAIN}")
    return stored


def damaged(path: Path, error: ValidationError, *above: str) -> InputError:
    """The error for the first fault in a file, or in the part of it under the keys `above`."""
    problem = error.errors()[0]
    keys = [*above, *(str(key + 1) if isinstance(key, int) else key for key in problem["loc"])]
    cause = re.sub("^Value error, ", "", problem["msg"])
    return InputError(f"{path.name}, {'.'.join(keys)}: {cause[:1].lower()}{cause[1:]}. {_AGAIN}")


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(
            f"{path}: there is no such model file. Check the path, write the file with "
            "`covmap calibrate`, or give --model a name from `covmap models`."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the model file ({error.strerror}).") from None
    except (ValueError, RecursionError) as error:
        at = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"{path.name}{at}: this is not a model file, or it is damaged or cut short. {_AGAIN}"
        ) from None


def _layout(value: Any, indent: str = "") -> str:
    """JSON with a line for each key, and each list of plain values on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{_layout(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    if isinstance(value, list):
        return "[" + ", ".join(map(_layout, value)) + "]"
    if isinstance(value, float):
        return repr(round(value, _DECIMALS) + 0.0)
    return json.dumps(value, ensure_ascii=False)
