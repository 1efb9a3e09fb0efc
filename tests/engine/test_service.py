"""Service layers against values worked out on paper, Jakes' formula and Monte Carlo runs."""

import math

import numpy as np
import pytest

import covmap
from scenes import GEOD, LAT, LON, away, pixel_centres, points, predict, run, sites

NOISE_DBM = -174 + 70 + 7  # 10 MHz with a noise figure of 7 dB
HERE = points(0, 0)


@pytest.fixture(autouse=True, scope="module")
def _flat_model():
    """A loss of 140 dB everywhere, so each sector arrives at its EIRP less 140."""
    covmap.register_model("flat", lambda d, *_: np.full(np.shape(d), 140.0), sigma_db=8)
    covmap.register_model("cubic", lambda d, *_: 30 + 30 * np.log10(d), sigma_db=9)


def arriving(*levels_dbm, bearings=(0, 90, 180, 270), **columns):
    rows = [
        away(bearings[i], 1000) | {"eirp_dbm": level + 140} | {k: v[i] for k, v in columns.items()}
        for i, level in enumerate(levels_dbm)
    ]
    return sites(*rows)


def at_the_middle(table, layers, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return predict(table, HERE, model="flat", layers=layers, settings=settings).iloc[0]


def sinr(signal_dbm, *shares_and_levels, noise_dbm=NOISE_DBM):
    unwanted = sum(share * 10 ** (level / 10) for share, level in shares_and_levels)
    return pytest.approx(signal_dbm - 10 * math.log10(unwanted + 10 ** (noise_dbm / 10)), abs=0.01)


def test_one_sector_has_only_noise():
    assert at_the_middle(arriving(-80), "sinr").sinr_db == pytest.approx(17, abs=0.01)


def test_two_and_three_sectors_on_one_channel():
    assert at_the_middle(arriving(-70, -80), "sinr").sinr_db == pytest.approx(9.914, abs=0.01)
    assert at_the_middle(arriving(-80, -70, -83), "sinr").sinr_db == sinr(-70, (1, -80), (1, -83))


def test_load_scales_the_interference():
    found = at_the_middle(arriving(-70, -80), "sinr", service__load=0.25)
    assert found.sinr_db == sinr(-70, (0.25, -80))


@pytest.mark.parametrize(
    ("frequency_mhz", "bandwidth_mhz", "share"),
    [(1810, 10, 0), (1805, 10, 0.5), (1800, 20, 0.5), (1802, 5, 1), (1794, 5, 0.3), (900, 10, 0)],
)
def test_the_share_of_a_channel_that_overlaps(frequency_mhz, bandwidth_mhz, share):
    channels = {"frequency_mhz": (1800, frequency_mhz), "bandwidth_mhz": (10, bandwidth_mhz)}
    assert at_the_middle(arriving(-70, -75, **channels), "sinr").sinr_db == sinr(-70, (share, -75))


def test_narrow_neighbouring_channels_do_not_leak():
    channels = {"frequency_mhz": (868.1, 868.225), "bandwidth_mhz": (0.125, 0.125)}
    found = at_the_middle(arriving(-60, -61, **channels), "sinr")
    assert found.sinr_db == sinr(-60, noise_dbm=-174 + 50.969 + 7)


def test_a_sector_interferes_beyond_its_radius_but_does_not_serve():
    table = arriving(-80, -70, radius_km=(5, 0.5))
    found = at_the_middle(table, "sinr")
    assert (found.server, found.sinr_db) == (1, sinr(-80, (1, -70)))
    assert at_the_middle(table, "sinr", service__interference_radius_km=0.9).sinr_db == sinr(-80)


def test_a_directional_receiver_points_at_its_server():
    table = arriving(-70, -75, -72, bearings=(350, 15, 170))
    found = at_the_middle(table, "sinr", receiver__beamwidth_deg=50)
    assert found.sinr_db == sinr(-70, (1, -75 - 3), (1, -72 - 20))


def test_wimax_rate():
    settings = {"service__profile": "wimax-ofdm", "service__guard": "1/16"}
    table = arriving(-50, bandwidth_mhz=[3.5])
    found = at_the_middle(table, "modulation,throughput", service__downlink_share=0.5, **settings)
    assert "64" in found.modulation
    assert found.throughput_mbps == pytest.approx(12.706 / 2, abs=0.001)


@pytest.mark.parametrize(
    ("level_dbm", "name", "rate"), [(-105, "none", 0), (-95, "slow", 1), (-86, "fast", 9)]
)
def test_a_table_of_ones_own(level_dbm, name, rate):
    rates = [
        {"name": "fast", "snr_db": 10, "rate_mbps": 9},
        {"name": "slow", "snr_db": -5, "rate_mbps": 1},
    ]
    found = at_the_middle(arriving(level_dbm), "modulation,throughput", service__rates=rates)
    assert (found.modulation, found.throughput_mbps) == (name, rate)


@pytest.mark.parametrize(("power_dbm", "limit"), [(23, "uplink"), (45, "downlink")])
def test_uplink(power_dbm, limit):
    table = arriving(-80, gain_dbi=[17], cable_loss_db=[2])
    receiver = {"receiver__power_dbm": power_dbm, "receiver__gain_dbi": 3}
    found = at_the_middle(table, "uplink_margin,limiting_link", **receiver)
    at_the_base_dbm = power_dbm + 3 - 140 + 17 - 2
    assert found.uplink_margin_db == pytest.approx(at_the_base_dbm + 174 - 75 - 5, abs=0.01)
    assert found.limiting_link == limit


def test_the_uplink_is_not_guessed_from_an_eirp():
    with pytest.raises(covmap.InputError, match="gain_dbi"):
        at_the_middle(arriving(-80), "uplink_margin")


def test_second_server_count_and_handover_margin():
    layers = "second_server,server_count,handover_margin"
    found = at_the_middle(arriving(-95, -76, -70, -89), layers)
    assert (found.server, found.second_server, found.server_count) == (3, 2, 3)
    assert found.handover_margin_db == pytest.approx(6, abs=0.001)
    alone = at_the_middle(arriving(-70), layers)
    assert alone.second_server == 0 and math.isnan(alone.handover_margin_db)


@pytest.mark.parametrize("margin_db", [0, 6, -5])
def test_one_cell_has_jakes_mean_probability(margin_db, tmp_path):
    options = {"model": "cubic", "radius_km": 1, "resolution_m": 8}
    result = run(
        sites(), tmp_path, "coverage_probability", threshold_dbm=-60 - margin_db, **options
    )
    a, b = -margin_db / (9 * 2**0.5), 30 * math.log10(math.e) / (9 * 2**0.5)
    jakes = (math.erfc(a) + math.exp((1 - 2 * a * b) / b**2) * math.erfc((1 - a * b) / b)) / 2
    assert np.nanmean(result.read("coverage_probability")) == pytest.approx(jakes, abs=0.001)


@pytest.mark.parametrize("rho", [0, 0.3, 0.5, 0.95, 1])
def test_several_servers_agree_with_monte_carlo(rho):
    levels_dbm = np.array([-88, -93, -91, -89])
    table = arriving(*levels_dbm, bearings=(0, 90, 180, 0))  # the first and last share a site
    found = at_the_middle(table, "coverage_probability", service__shadowing_correlation=rho)
    common, *own = np.random.default_rng(0).normal(size=(4, 400_000))
    shadowing_db = 8 * (rho**0.5 * common + (1 - rho) ** 0.5 * np.array(own)[[0, 1, 2, 0]])
    covered = (levels_dbm[:, None] + shadowing_db >= -90).any(axis=0)
    assert found.coverage_probability == pytest.approx(covered.mean(), abs=0.003)


def test_shadowing_draws_have_the_stated_sigma_and_correlation(tmp_path):
    def draw(seed):
        settings = {"service.seed": seed, "service.decorrelation_m": 60}
        options = {"model": "flat", "radius_km": 4, "resolution_m": 20, "settings": settings}
        result = run(sites(), tmp_path / str(seed), "shadowed_power", **options)
        return (result.read("shadowed_power") - result.read())[60:-60, 60:-60]

    first, second = draw(1), draw(2)
    assert abs(first.mean()) < 0.5
    assert first.std() == pytest.approx(8, rel=0.05)
    for pixels in (1, 3, 9):
        correlation = np.corrcoef(first[pixels:].ravel(), first[:-pixels].ravel())[0, 1]
        assert correlation == pytest.approx(math.exp(-pixels * 20 / 60), abs=0.08)
    assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.05


def test_reliability_shrinks_the_covered_area_by_the_fade_margin(tmp_path):
    options = {"model": "cubic", "radius_km": 1.5, "resolution_m": 5, "threshold_dbm": -60}
    for reliability, margin_db in ((None, 0), (0.9, 1.28155 * 9)):
        result = run(sites(), tmp_path, reliability=reliability, **options)
        area_km2 = math.pi * 10 ** (-2 * margin_db / 30)
        assert result.summary["coverage"]["covered_km2"] == pytest.approx(area_km2, rel=0.005)


def test_validity_says_where_and_why(tmp_path):

    result = run(sites(height_m=20), tmp_path, "validity", model="hata-urban", radius_km=2)
    lon, lat = pixel_centres(result)
    distance_m = GEOD.inv(np.full(lon.shape, LON), np.full(lon.shape, LAT), lon, lat)[2]
    frequency, base_height, too_near = 4, 8, 1
    expected = np.where(
        distance_m > 2000, 255, frequency + base_height + too_near * (distance_m < 1000)
    )
    np.testing.assert_array_equal(result.read("validity"), expected)
    assert result.summary["validity"]["too_near_share"] == pytest.approx(0.25, abs=0.005)
