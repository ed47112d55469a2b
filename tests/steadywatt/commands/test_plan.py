import csv
import json
from pathlib import Path

import pytest

from tests.support.command import steadywatt, steadywatt_json


@pytest.fixture
def files(tmp_path):
    battery = {"name": "store", "capacity_kwh": 4, "initial_soc_percent": 0, "wear_cost_per_kwh": 0.01}
    battery |= {"charge_efficiency": 0.8, "discharge_efficiency": 1}
    (tmp_path / "home.yaml").write_text(json.dumps({"batteries": [battery]}))
    rows = [f"2025-01-01T0{hour}:00:00+00:00,2,0,{buy}" for hour, buy in enumerate((0.01, 0.1, 0.5))]
    (tmp_path / "data.csv").write_text("\n".join(["time,load_kw,pv_kw,buy", *rows]))
    return tmp_path / "home.yaml", tmp_path / "data.csv"


def test_it_reports_the_bill_and_writes_the_trace(files, tmp_path):
    result = steadywatt_json("plan", *files, "--from", "2025-01-01T01:00", "--trace", tmp_path / "trace.csv")
    assert (result["cost"], result["storage_loss_kwh"], result["no_battery"]["cost"]) == pytest.approx((0.45, 0.5, 1.2))
    assert result["proven_best"] and result["solve_seconds"] > 0
    rows = list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))
    assert [[float(row[name]) for name in ("grid_kw", "battery_kw", "stored_kwh")] for row in rows] == [
        [4.5, 2.5, 2],
        [0, -2, 0],
    ]


def test_options_reach_the_solver(files):
    coarse = steadywatt_json("plan", *files, "--solver", "dp", "--base-unit-kwh", 3)
    assert coarse["cost"] == pytest.approx((2 + 3 / 0.8) * 0.01 + 2 * 0.1)
    assert not coarse["proven_best"]


@pytest.mark.parametrize(("flag", "value"), [("--population", 1), ("--time-limit", 5), ("--base-unit-kwh", "nan")])
def test_a_bad_option_is_named(files, flag, value):
    result = steadywatt("plan", *files, flag, value)
    assert (result.exit_code, flag in result.output) == (2, True)


def test_the_example_config_plans_on_market_prices(files):
    files[1].write_text(files[1].read_text().replace("buy", "price"))
    result = steadywatt("plan", Path(__file__).parents[3] / "config/day-ahead.yaml", files[1])
    assert "No schedule does better" in result.output
