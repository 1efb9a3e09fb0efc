"""Diffraction along a batch of rays, for the empirical models."""

from covmap._jit import kernel
from covmap._propagation.diffraction import diffraction_along
from covmap._types import Array


@kernel
def diffract_rays(
    ground_m: Array,
    step_m: float,
    tx_height_m: float,
    frequency_mhz: float,
    earth_radius_m: float,
    first: Array,
    steps: Array,
    rx_heights_m: Array,
    at_sea: Array,
    excess_db: Array,
    line_of_sight: Array,
) -> None:
    for ray in range(len(first) - 1):
        a, b = first[ray], first[ray + 1]
        diffraction_along(
            ground_m[ray, : steps[b - 1] + 1],
            step_m,
            tx_height_m,
            frequency_mhz,
            earth_radius_m,
            steps[a:b],
            rx_heights_m[a:b],
            at_sea[a:b],
            excess_db[a:b],
            line_of_sight[a:b],
        )
