import numpy as np
import pytest

from controller.core.home import Home
from controller.strategies.target_sweep import TargetSweep, candidate_targets
from simulators.replay.engine import replay
from tests.support.studies import scenario_of


@pytest.mark.parametrize("seed", range(30))
def test_the_sweep_equals_the_production_replay(seed, monkeypatch):
    monkeypatch.setattr("controller.strategies.target_sweep.ROWS_AT_ONCE", 25)
    rng = np.random.default_rng(seed)

    def maybe(low, high):
        return rng.uniform(low, high) if rng.random() < 0.6 else None

    battery = {
        "name": "b",
        "capacity_kwh": rng.uniform(1, 10),
        "max_charge_kw": maybe(0.5, 5),
        "max_discharge_kw": maybe(0.5, 5),
        "charge_efficiency": rng.uniform(0.8, 1),
        "discharge_efficiency": rng.uniform(0.8, 1),
        "backup_reserve_percent": maybe(0, 40) or 0,
        "max_soc_percent": maybe(60, 100) or 100,
        "initial_soc_percent": rng.uniform(0, 100),
        "grid_charging": bool(rng.random() < 0.7),
        "grid_export": bool(rng.random() < 0.7),
    }
    curtailable = bool(seed % 2)
    site = {"import_limit_kw": maybe(0, 5), "export_limit_kw": maybe(0, 3)}
    config = {"site": site, "batteries": [battery], "generators": [{"name": "pv", "curtailable": curtailable}]}
    load_kw, pv_kw = rng.exponential(1.5, 60), rng.uniform(-4, 6, 60).clip(0)
    scenario = scenario_of(config, rng.choice([900.0, 3600.0]), load_kw=load_kw, pv_kw=pv_kw)
    sweep = TargetSweep(Home(scenario.settings), load_kw - pv_kw, pv_kw * curtailable, scenario.data.step_s)
    targets_kw = np.array([-0.5, 0, 0.7, 3])
    swept_kw = sweep.battery_kw(targets_kw, battery["capacity_kwh"] * battery["initial_soc_percent"] / 100)
    for target_kw, battery_kw in zip(targets_kw.tolist(), swept_kw, strict=True):
        trace = replay(scenario, scenario.settings.with_control(strategy="tap", target_kw=target_kw)).trace.columns
        assert battery_kw == pytest.approx(trace["battery_kw"], abs=1e-8)
        assert sweep.demand_kw(battery_kw) == pytest.approx(trace["grid_kw"] + trace["unserved_kw"], abs=1e-8)


def test_candidates_run_from_zero_to_the_import_limit():
    home = Home(scenario_of({"site": {"import_limit_kw": 4}}, load_kw=[1]).settings)
    targets_kw = candidate_targets(home, np.array([-3.0, 9.0]), 10)
    assert (targets_kw[0], targets_kw[-1], len(targets_kw)) == (0, 4, 10)
    assert candidate_targets(home, np.array([-3.0]), 10).tolist() == [0]
