"""A calibrated model file in a study: its corrections, and the base models that they belong to."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from covmap._calibration.file import damaged, load
from covmap._environment.classes import ClutterClass
from covmap._errors import Notes
from covmap._study.choice import ModelChoice
from covmap._study.settings import ClassSection, Section, Settings

if TYPE_CHECKING:
    from covmap._study.study import Study


class _Base(Section):
    """What was predicted before the corrections, as the model file keeps it."""

    model: str | None
    overridden: bool
    classes: dict[str, ClassSection]
    models: dict[str, dict[str, Any]]
    free_space_floor: bool
    terrain: bool
    clutter: bool


def describe_base(study: "Study") -> dict[str, Any]:
    """The `base` of a model file that is fitted on this study."""
    choice = study.choice
    classes = {
        one.name: ClassSection(model=one.model, extra_loss_db=one.extra_loss_db)
        for one in choice.classes
        if one.model or one.extra_loss_db is not None
    }
    base = _Base(
        model=choice.settings.model,
        overridden=choice.overridden,
        classes=classes,
        models=choice.settings.models,
        free_space_floor=choice.settings.propagation.free_space_floor,
        terrain=study.terrain is not None,
        clutter=study.clutter is not None,
    )
    table = base.model_dump(mode="json")
    return table | {"classes": {k: v.model_dump(exclude_none=True) for k, v in classes.items()}}


def calibrated_choice(
    path: Path,
    settings: Settings,
    classes: tuple[ClutterClass, ...],
    notes: Notes,
    open_once: Callable[..., Any],
) -> ModelChoice:
    """The corrections hold only for the models that they were fitted on, so those come too."""
    stored = open_once(("model", path), lambda _notes: load(path), notes)
    try:
        base = _Base.model_validate(stored.base)
    except ValidationError as error:
        raise damaged(path, error, "base") from None
    for name, then, now in (
        ("terrain", base.terrain, bool(settings.terrain.files)),
        ("clutter", base.clutter, bool(settings.clutter)),
    ):
        if then != now:
            notes.warn(
                f"{path.name} was fitted {'with' if then else 'without'} {name} and is used "
                f"{'with' if now else 'without'} it, so its corrections may not hold. "
                "Calibrate with the same inputs as the map."
            )
    floor = {"free_space_floor": base.free_space_floor}
    update = {
        "model": base.model,
        "models": settings.models | base.models,
        "propagation": settings.propagation.model_copy(update=floor),
    }
    plain = ClassSection()
    as_fitted = tuple(
        replace(one, model=fitted.model, extra_loss_db=fitted.extra_loss_db)
        for one in classes
        for fitted in [base.classes.get(one.name, plain)]
    )
    fitted = stored.calibration, path, stored.law
    choice = ModelChoice(settings.model_copy(update=update), as_fitted, base.overridden, *fitted)
    choice.check(path.name)
    return choice
