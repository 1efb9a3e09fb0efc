"""Log-normal shadowing: the chance of coverage, and seeded draws.

A link's shadowing is sigma * (sqrt(rho) * common + sqrt(1 - rho) * own), where `common` is shared
by all sites and `own` by the sectors of one site. Both are standard normal.
"""

from functools import lru_cache

import numpy as np

from covmap._engine.fastmath import F32, cos_turns, fma, larger, normal_cdf
from covmap._engine.links import Links
from covmap._engine.patches import PATCH
from covmap._engine.ranking import serving_power
from covmap._engine.scene import Scene
from covmap._jit import kernel
from covmap._types import Array

_HOPELESS = -5.0  # standard deviations under the threshold
_WAVES = 96


def link_sigma_db(scene: Scene, links: Links) -> Array:
    """The standard deviation of each row's shadowing."""
    sigma_db = np.empty_like(links.distance_m)
    for mast in np.unique(links.path_mast):
        paths = np.flatnonzero(links.path_mast == mast)
        slots = links.slots[links.path_patch[paths]]
        own = scene.tables.sigma_db(mast, slots, links.distance_m[paths])
        if links.other_weight is not None and scene.blends_sea:
            other = scene.tables.sigma_db(mast, scene.other_slot[slots], links.distance_m[paths])
            own += links.other_weight[paths] * (other - own)
        sigma_db[paths] = own
    sigma_db = sigma_db[links.row_path]
    if links.uncertainty_db is not None:
        np.copyto(sigma_db, links.uncertainty_db, where=~np.isnan(links.uncertainty_db))
    return sigma_db


def coverage_probability(scene: Scene, links: Links, sigma_db: Array) -> Array:
    """The chance that at least one sector reaches the threshold."""
    service = scene.settings.service
    margin = (serving_power(scene, links) - np.float32(service.threshold_dbm)) / sigma_db
    probability = np.empty(links.slots.shape, np.float32)
    row_site = scene.masts["site"][links.path_mast][links.row_path]
    _any_site(
        margin, links.row_start, row_site, *_quadrature(service.shadowing_correlation), probability
    )
    return np.clip(probability, 0, 1, out=probability)


def _quadrature(rho: float) -> tuple[Array, Array, np.float32]:
    """Nodes and weights over the common part, and the scale of a site's own part.

    The trapezoid rule converges fast on a Gaussian once its step resolves the integrand. With full
    correlation there are no nodes: the best margin alone decides.
    """
    if rho > 0.9999:
        return np.zeros(0, np.float32), np.zeros(0, np.float32), np.float32(1)
    step = 0.7 * min(1, np.sqrt((1 - rho) / rho)) if rho else 100
    common = step * np.arange(-int(5 / step), int(5 / step) + 1)
    weights = np.exp(-(common**2) / 2)
    nodes = (np.sqrt(rho) * common).astype(np.float32)
    return nodes, (weights / weights.sum()).astype(np.float32), np.float32(1 / np.sqrt(1 - rho))


@kernel
def _any_site(
    margin: Array,
    row_start: Array,
    row_site: Array,
    nodes: Array,
    weights: Array,
    scale: np.float32,
    probability: Array,
) -> None:
    missed = np.empty((len(nodes), PATCH), np.float32)
    site_margin = np.empty(PATCH, np.float32)
    for patch in range(len(probability)):
        missed.fill(1)
        site_margin.fill(-np.inf)
        last = row_start[patch + 1] - 1
        for row in range(row_start[patch], last + 1):
            hopeful = 0
            for i in range(PATCH):
                site_margin[i] = larger(site_margin[i], margin[row, i])
                hopeful += site_margin[i] > F32(_HOPELESS)
            if len(nodes) == 0 or (row < last and row_site[row + 1] == row_site[row]):
                continue
            for k in range(len(nodes) if hopeful else 0):
                node = nodes[k]
                for i in range(PATCH):
                    missed[k, i] *= normal_cdf(-(site_margin[i] + node) * scale)
            site_margin.fill(-np.inf)
        out = probability[patch]
        for i in range(PATCH):
            out[i] = normal_cdf(site_margin[i]) if len(nodes) == 0 else F32(0)
        for k in range(len(nodes)):
            weight = weights[k]
            for i in range(PATCH):
                out[i] = fma(weight, F32(1) - missed[k, i], out[i])


def shadowed_power_dbm(scene: Scene, links: Links, sigma_db: Array) -> Array:
    """The strongest sector's power in one seeded draw of the shadowing.

    Each field is a sum of plane waves in earth-centred coordinates, so it depends on the seed and
    the position alone, and not on the grid, the tiles or the other sites.
    """
    service = scene.settings.service
    rho, seed = service.shadowing_correlation, (service.seed, service.decorrelation_m)
    common = np.empty(links.slots.shape, np.float32)
    _sum_waves(links.xyz, np.arange(len(common)), _waves(*seed, ()), common)
    draws = np.empty_like(links.distance_m)
    for mast in np.unique(links.path_mast):
        paths = np.flatnonzero(links.path_mast == mast)
        position = tuple(int(metres + 1e7) for metres in scene.masts["xyz"][mast])
        own = np.empty((len(paths), PATCH), np.float32)
        _sum_waves(links.xyz, links.path_patch[paths], _waves(*seed, position), own)
        draws[paths] = rho**0.5 * common[links.path_patch[paths]] + (1 - rho) ** 0.5 * own
    shadowed = serving_power(scene, links) + sigma_db * draws[links.row_path]
    best = np.full(links.slots.shape, -np.inf, np.float32)
    reached = np.flatnonzero(np.diff(links.row_start))
    best[reached] = np.maximum.reduceat(shadowed, links.row_start[reached], axis=0)
    return best


@lru_cache(maxsize=4096)
def _waves(seed: int, decorrelation_m: float, position: tuple[int, ...]) -> Array:
    """Wave vectors in turns a metre, and phases, for a correlation of exp(-d / decorrelation).

    That correlation's spectrum is a Cauchy distribution: a normal vector over a normal number. The
    divisors are drawn one from each quantile, which steadies the correlation of a single draw.
    """
    from statistics import NormalDist

    random = np.random.default_rng([seed, len(position), *position])
    quantiles = 0.5 + (np.arange(_WAVES) + random.uniform(0.01, 0.99, _WAVES)) / (2 * _WAVES)
    divisors = np.array([NormalDist().inv_cdf(quantile) for quantile in quantiles])
    vectors = random.normal(size=(_WAVES, 3)) / (divisors[:, None] * 2 * np.pi * decorrelation_m)
    return np.column_stack([vectors, random.random(_WAVES)])


@kernel
def _sum_waves(xyz: Array, patches: Array, waves: Array, field: Array) -> None:
    amplitude = F32(np.sqrt(2 / len(waves)))
    for k in range(len(patches)):
        x, y, z, out = xyz[patches[k], 0], xyz[patches[k], 1], xyz[patches[k], 2], field[k]
        out.fill(0)
        for wave in range(len(waves)):
            kx, ky, kz, phase = waves[wave, 0], waves[wave, 1], waves[wave, 2], waves[wave, 3]
            for i in range(PATCH):
                turns = fma(kx, x[i], fma(ky, y[i], fma(kz, z[i], phase)))
                out[i] = fma(amplitude, cos_turns(F32(turns - np.floor(turns) - 0.5)), out[i])
