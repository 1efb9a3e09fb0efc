"""Hashes of a run's inputs, which tell whether stored tiles and results still hold."""

import hashlib
import json
import secrets
from dataclasses import fields
from functools import cache, lru_cache
from pathlib import Path

from covmap._engine.scene import Scene
from covmap._errors import InputError
from covmap._grid import Grid
from covmap._study.study import Study
from covmap._version import __version__


def input_hashes(study: Study) -> dict[str, str]:
    """The SHA-256 of every input file, by its path."""
    hashes = {}
    for path in study.files():
        try:
            status = path.stat()
            hashes[str(path)] = _sha256(
                path, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            )
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    return hashes


@lru_cache(maxsize=65_536)
def _sha256(path: Path, *_status: int) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def fingerprint(scene: Scene, grid: Grid, hashes: dict[str, str]) -> str:
    """Equal only for runs that must give the same result.

    Sites and settings count by value, so editing one row of a list leaves the maps of the others
    current. Nothing tells whether a registered Python function still does the same, so a run that
    uses one matches no other.
    """
    study = scene.study
    if not all(recipe.model.is_built_in for band in scene.band_recipes for recipe in band):
        return secrets.token_hex(32)
    by_value = {str(file.resolve()) for file in (study.file, *study.sites.files) if file}
    columns = [field.name for field in fields(study.sites) if field.name not in ("row", "files")]
    parts = [
        __version__,
        _code_stamp(),
        study.name,
        study.settings.model_dump(mode="json"),
        [repr(one) for one in study.classes],
        study.choice.overridden,
        [getattr(study.sites, name).tolist() for name in columns],
        [grid.crs.srs, *grid.bounds, *grid.shape],
        {path: digest for path, digest in hashes.items() if path not in by_value},
    ]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


@cache
def _code_stamp() -> str:
    """The package's own code, which may differ between two installs of one version."""
    digest = hashlib.sha256()
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()
