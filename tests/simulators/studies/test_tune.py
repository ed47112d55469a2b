import numpy as np
import pytest

from simulators.homes.tap_home import WEATHERS, tap_home
from simulators.studies.tune import ranked, sweep, tune
from simulators.studies.workers import Workers
from tests.support.studies import IDEAL, evening_peak, scenario_of

BATTERY = {"name": "b", "capacity_kwh": 6, "max_charge_kw": 5, "max_discharge_kw": 5, **IDEAL}
HALVES = [BATTERY | {"name": name, "capacity_kwh": 3} for name in "ab"]


@pytest.mark.parametrize(("batteries", "step_s"), [([BATTERY], 3600.0), (HALVES, 3600.0), ([BATTERY], 300.0)])
def test_the_lowest_peak_is_what_the_battery_can_take_off(batteries, step_s):
    tuning = tune(scenario_of({"batteries": batteries}, step_s, load_kw=evening_peak(2, step_s)), "peak", Workers())
    assert tuning.best.target_kw == pytest.approx(5 - 6 / 2, abs=0.02)
    assert (tuning.tuned.summary.peak_kw, tuning.without.summary.peak_kw) == pytest.approx((2, 5), abs=0.02)


def test_leaving_load_unserved_is_no_way_to_a_low_bill():
    config = {"batteries": [BATTERY], "tariff": {"buy": 0.3}, "site": {"import_limit_kw": 2.5}}
    tuning = tune(scenario_of(config, load_kw=evening_peak(3)), "bill", Workers())
    assert tuning.tuned.summary.unserved_kwh == pytest.approx(0, abs=0.01)
    assert min(tuning.curve, key=lambda trial: trial.cost).unserved_kwh > 1


@pytest.mark.parametrize("weather", WEATHERS)
def test_the_papers_day_has_the_papers_best_target(weather):
    battery = {"name": "b", "capacity_kwh": 13.2, "max_charge_kw": 2.5, "max_discharge_kw": 2.5}
    from_seven = {name: np.roll(kw, -28) for name, kw in tap_home(weather).columns.items()}
    trials = sweep(scenario_of({"batteries": [battery]}, 900.0, **from_seven), np.arange(1, 5.1, 0.5), Workers())
    assert ranked(trials, "paper")[0].target_kw == 3
