"""covmap models"""

import covmap
from covmap._cli.terminal import say, say_table

_RANGES = {
    "MHz": ("frequency_mhz", 1),
    "km": ("distance_m", 1000),
    "base m": ("tx_height_m", 1),
    "receiver m": ("rx_height_m", 1),
}


def command() -> None:
    """List the path-loss models with their ranges and sources."""
    models = covmap.models()
    rows = [
        [model["name"], *(_span(model[key], unit) for key, unit in _RANGES.values())]
        for model in models
    ]
    say_table(["model", *_RANGES], rows)
    for model in models:
        say(f"\n{model['name']}: {model['summary']}\n  Source: {model['source']}")
        if model["parameters"]:
            values = ", ".join(f"{name} = {value}" for name, value in model["parameters"].items())
            say(f"  Parameters: {values}")


def _span(limits: tuple[float, float] | None, unit: float) -> str:
    return "any" if limits is None else f"{limits[0] / unit:g} to {limits[1] / unit:g}"
