import numpy as np
import pytest

from simulators.studies.sizing.appraiser import Appraiser
from simulators.studies.sizing.search import size
from simulators.studies.sizing.site import Design, Site
from simulators.studies.sizing.typical_days import typical_rows
from simulators.studies.workers import Workers
from tests.support.studies import IDEAL, evening_peak, scenario_of

COSTS = {"cost_per_kwh": 300, "cost_per_kw": 100, "fixed_cost": 0, "maintenance_per_kw": 0, "life_years": 10}
HOURS = np.arange(48) % 24
# Each day 8 kWh are spare at noon, and 4 kWh are needed in the evening.
SOLAR = {"load_kw": 1.0 * ((HOURS >= 18) & (HOURS < 22)), "pv_kw": 2.0 * ((HOURS >= 10) & (HOURS < 14))}


def site_of(tariff, columns=SOLAR, battery=None, site=None, **sizing):
    terms = {
        "inflation_percent": 0,
        "discount_percent": 0,
        "battery": COSTS | (battery or {}),
        "pv": {"max_added_kw": 0},
    }
    config = {"tariff": tariff, "sizing": terms | sizing, "site": site, "generators": [{"name": "pv", "peak_kw": 2}]}
    return Site.of(scenario_of(config | {"batteries": [{"name": "old", "capacity_kwh": 50, **IDEAL}]}, **columns))


def test_the_best_battery_just_covers_the_evening():
    sizing = size(site_of({"buy": 0.3, "sell": 0.1}), Workers())
    best = sizing.best
    assert (best.design.battery_kwh, best.design.battery_kw, best.replayed) == (4, 1.3, True)
    assert (best.saving, best.cycles_per_year) == pytest.approx((365 * 4 * 0.2, 365))
    assert (best.net_present_value, best.payback_years) == pytest.approx((2920 - 1330, 1330 / 292))
    assert sizing.foreseen.saving == pytest.approx(best.saving)


def test_a_short_cycle_life_ends_it_before_it_pays():
    sizing = size(
        site_of({"buy": 0.3, "sell": 0.1}, battery={"cycle_life": 730, "capacities_kwh": [4], "powers_kw": [2]}),
        Workers(),
    )
    assert (sizing.pays, sizing.best.investment) == (False, 0)
    assert sizing.battery.battery.life_years == pytest.approx(2)


@pytest.mark.parametrize(("cap", "kwh"), [(700, 2), (10, 0)])
def test_the_investment_cap_holds(cap, kwh):
    sizing = size(site_of({"buy": 0.3, "sell": 0.1}, max_investment=cap), Workers())
    assert sizing.best.design.battery_kwh == kwh
    assert all(each.investment <= cap for each in sizing.tried)


def test_pv_is_added_up_to_the_export_limit():
    pv = {"max_added_kw": 4, "cost_per_kw": 1000, "fixed_cost": 0, "maintenance_per_kw": 0, "life_years": 20}
    best = size(
        site_of({"buy": 0.1, "sell": 0.1}, site={"export_limit_kw": 3}, battery={"cost_per_kwh": 900}, pv=pv), Workers()
    ).best
    assert best.design == Design(added_pv_kw=1)
    assert best.net_present_value == pytest.approx(20 * 365 * 4 * 0.1 - 1000)


def test_pv_that_is_not_yet_installed_must_be_bought():
    best = size(site_of({"buy": 0.5}, pv={"installed": False, "cost_per_kw": 100, "fixed_cost": 0}), Workers()).best
    assert (best.design.added_pv_kw, best.design.battery_kwh) == (1, 4)


def test_without_a_grid_the_saving_is_the_load_served():
    best = size(site_of({}, site={"import_limit_kw": 0}, unserved_cost_per_kwh=2), Workers()).best
    assert (best.design.battery_kwh, best.saving) == pytest.approx((4, 365 * 4 * 2))


@pytest.mark.parametrize("typical_days", [None, 1])
def test_foresight_takes_the_batterys_energy_off_the_peak(typical_days):
    site = site_of({"buy": 0.2, "demand_charge_per_kw": 10}, {"load_kw": evening_peak(31)})
    battery = Appraiser(site, "planner", Workers(), typical_days).unscaled(Design(4.0, 4.0)).battery
    assert (battery.demand_saving, battery.energy_saving) == pytest.approx((2 * 10 * 365 / 31, 0), abs=1e-4)


def test_a_demand_window_is_respected():
    tariff = {"buy": 0.2, "demand_charge_per_kw": 10, "demand_window": {"hours": "06:00-10:00"}}
    battery = (
        Appraiser(site_of(tariff, {"load_kw": evening_peak(31)}), "planner", Workers())
        .unscaled(Design(2.0, 2.0))
        .battery
    )
    assert battery.demand_saving == pytest.approx(0.5 * 10 * 365 / 31)


def test_the_hybrid_method_gives_up_value_for_fewer_cycles():
    load_kw = evening_peak(6, peak_kw=2.0)
    load_kw[[18, 66]] = 4
    tariff = {"buy": {"price": 0.3, "periods": [{"hours": "00:00-06:00", "price": 0.2}]}, "demand_charge_per_kw": 30}
    site = site_of(
        tariff, {"load_kw": load_kw}, {"capacities_kwh": [4], "powers_kw": [2], "cost_per_kwh": 1, "cost_per_kw": 0}
    )
    sizing = size(site, Workers(), hybrid=True)
    assert sizing.best.replayed and sizing.best_value.replayed
    assert sizing.best.cycles_per_year < sizing.best_value.cycles_per_year
    assert sizing.best.value_per_cycle > sizing.best_value.value_per_cycle


def test_typical_days_find_weekdays_weekends_and_the_peak():
    levels_kw = np.tile([5.0, 5, 5, 5, 5, 1, 1], 4)
    levels_kw[10] = 9
    net_kw = levels_kw.repeat(24)
    rows, weights = typical_rows(net_kw, np.ones(len(net_kw)), 24, 2)
    assert dict(zip(net_kw[rows], weights, strict=True)) == {5: 19, 1: 8, 9: 1}
