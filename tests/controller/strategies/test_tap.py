"""T-A-P against the cases of Kang et al. (2018), worked out by hand for T = 2 kW, 2.5 kW, 13.2 kWh and 15 minutes."""

import numpy as np
import pytest

from simulators.homes import home_table
from tests.support.homes import battery, replayed, table_of

TAP = {"strategy": "tap", "target_kw": 2}

# Equation, load, PV, stored kWh; then battery and grid power. One full-power interval is 0.625 kWh.
CASES = [
    (4, 1, 3, 13.2, 0, -2),
    (5, 1, 5, 6.6, 2.5, -1.5),
    (6, 1, 2, 6.6, 2.5, 1.5),
    (7, 1, 1.2, 6.6, 2.2, 2),
    (8, 1, 2, 12.7, 1, 0),
    (9, 1, 3, 13.0, 0.8, -1.2),
    (10, 1.5, 0.5, 13.2, 0, 1),
    (12, 1.5, 0.5, 6.6, 1, 2),
    (13, 1.5, 0.5, 12.7, 1, 2),
    (14, 1.5, 0.5, 13.1, 0.4, 1.4),
    (15, 3, 1, 6.6, 0, 2),
    (16, 6, 0, 6.6, -2.5, 3.5),
    (17, 3, 0, 6.6, -1, 2),
    (18, 8, 0, 1.0, -2.5, 5.5),
    (19, 4, 0, 0.25, -1, 3),
]


def one_interval(load, pv, batteries, control=TAP):
    trace = replayed(table_of(load_kw=[load], pv_kw=[pv]), control=control, batteries=batteries).trace.columns
    return trace["battery_kw"][0], trace["grid_kw"][0]


@pytest.mark.parametrize(("equation", "load", "pv", "stored", "battery_kw", "grid_kw"), CASES)
def test_each_equation(equation, load, pv, stored, battery_kw, grid_kw):
    store = battery(capacity=13.2, power=2.5, soc=round(100 * stored / 13.2, 12))
    assert one_interval(load, pv, [store]) == pytest.approx((battery_kw, grid_kw))


def test_equation_11_charges_at_full_power_under_a_high_target():
    assert one_interval(1, 0, [battery(power=2.5)], TAP | {"target_kw": 4}) == pytest.approx((2.5, 3.5))


def test_efficiency_applies_at_the_ac_side_as_in_table_2():
    store = battery(capacity=13.2, power=2.5, efficiency=0.95)
    outcome = replayed(table_of(load_kw=[4] * 96), control=TAP | {"target_kw": 1}, batteries=[store])
    assert outcome.trace.columns["battery_kw"].sum() / 4 == pytest.approx(-6.27)
    assert outcome.storage_loss_kwh == pytest.approx(0.33)


def test_charge_and_discharge_power_and_charge_limits_are_separate():
    store = battery(max_charge_kw=1, max_discharge_kw=3, min_soc_percent=40, max_soc_percent=52)
    trace = replayed(table_of(load_kw=[0.1, 0.1, 9, 9, 9, 0.1]), control=TAP, batteries=[store]).trace.columns
    assert trace["battery_kw"] == pytest.approx([0.8, 0, -3, -1.8, 0, 1])


def test_unequal_batteries_act_as_one_of_their_joint_size():
    day = home_table("tap-sunny")
    control = TAP | {"target_kw": 2.5}
    parts = [battery("a", 3, 1, 0.95), battery("b", 9, 3, 0.95)]
    several, one = (replayed(day, control=control, batteries=b).trace for b in (parts, [battery("c", 12, 4, 0.95)]))
    assert np.ptp(one.columns["battery_kw"]) > 3
    assert several.columns["grid_kw"] == pytest.approx(one.columns["grid_kw"])
