import pytest

from tests.support.homes import battery, replayed, table_of

PFA = {"strategy": "pfa"}


def unserved(table, loads, limit=3, **sections):
    sections = {"control": PFA, "site": {"import_limit_kw": limit}, "loads": loads} | sections
    return replayed(table, **sections).trace.columns["unserved_kw"]


def switchable(name, priority=0, **more):
    return {"name": name, "switchable": True, "priority": priority} | more


def test_the_grid_is_used_first_and_then_the_lowest_priority_goes():
    table = table_of(load_kw=[0, 1, 2.5], oven_kw=[2, 2, 2], pump_kw=[0.7, 0.7, 0.7])
    assert unserved(table, [switchable("oven", 2), switchable("pump", 1)]) == pytest.approx([0, 0.7, 2.7])


def test_a_load_stays_on_if_turning_off_a_larger_one_is_enough():
    table = table_of(load_kw=[2], oven_kw=[2], pump_kw=[0.7])
    assert unserved(table, [switchable("oven", 2), switchable("pump", 1)]) == pytest.approx([2])


@pytest.mark.parametrize(
    ("store", "expected"),
    [
        (battery(capacity=1, soc=50), 0),
        (battery(capacity=1, soc=50, efficiency=0.9), 2),
        (battery(capacity=1, soc=50, min_soc_percent=10), 2),
        (battery(power=1.9), 2),
    ],
)
def test_the_turn_on_test_counts_losses_minimum_charge_and_power(store, expected):
    assert unserved(table_of(oven_kw=[2]), [switchable("oven")], 0, batteries=[store]) == pytest.approx([expected])


def test_minimum_off_and_on_times():
    table = table_of(load_kw=[2, 0, 0, 0, 2, 2, 2], oven_kw=[2] * 7)
    found = unserved(table, [switchable("oven", min_off="45m", min_on="45m")])
    # Off for three rows; then on for three, the last two of them 1 kW over the limit; then off.
    assert found == pytest.approx([2, 2, 2, 0, 1, 1, 2])


def test_a_load_is_shed_between_decisions_and_waits_for_the_next_to_return():
    table = table_of(300, load_kw=[0, 2, 0, 0], oven_kw=[2] * 4)
    assert unserved(table, [switchable("oven")], control={"strategy": "self-consumption"}) == pytest.approx(
        [0, 2, 2, 0]
    )
