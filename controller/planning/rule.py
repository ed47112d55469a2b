"""One step of the plan: the levels that a value function implies, and what following them does and costs."""

from math import inf
from typing import NamedTuple

import numpy as np

from controller.planning.store import Store
from drivers.files.table import Floats

# Among equal prices it trades late, when more is known, and never for nothing.
RELUCTANCE = 1e-3


class Stage(NamedTuple):
    """A step of the horizon. Its arrays have a row for each scenario."""

    hours: float
    buy: float
    sell: float
    unserved: float  # the price of import beyond the limit
    curtail_to_kw: float
    billed: bool  # its import counts for the demand charge
    net_kw: Floats
    curtailable_kw: Floats


class Result(NamedTuple):
    stored_kwh: Floats
    grid_kw: Floats
    cost: Floats


def thresholds(store: Store, buy: Floats, sell: Floats, surplus: Floats) -> Floats:
    """For each step, what a stored kWh must be worth to buy, to store, not to supply and not to sell."""
    margin = RELUCTANCE * max(float(np.abs(buy).mean()), 1e-6)
    charging, discharging, wear = 1 / store.charge_efficiency, store.discharge_efficiency, store.wear_cost_per_kwh
    return np.stack(
        [
            buy * charging + margin,
            surplus * charging - margin,
            (buy - wear) * discharging + margin,
            (sell - wear) * discharging - margin,
        ],
        axis=1,
    )


def best_levels(values: Floats, levels_kwh: Floats, worths: Floats) -> Floats:
    """The level up to which a kWh is worth each of `worths`. `values` is the cost to come, its last axis the level."""
    totals = values + (worths[:, None] * levels_kwh).reshape(len(worths), *[1] * (values.ndim - 1), -1)
    best: Floats = levels_kwh[totals.argmin(axis=-1)]
    return best


def one_sided(levels: Floats) -> tuple[Floats, Floats]:
    """Where selling pays more than buying costs, there are two rules to choose from: only buy, or only sell."""
    buy, store, supply, sell = levels
    never = np.full_like(buy, inf)
    return np.array([buy, np.maximum(store, buy), np.maximum(supply, buy), never]), np.array(
        [-never, np.minimum(store, sell), np.minimum(supply, sell), sell]
    )


def follow(store: Store, stage: Stage, levels: Floats, stored_kwh: Floats, cap_kw: Floats | float) -> Result:
    """What the tracker and the guard make of a rule, for arrays that broadcast."""
    buy_up_to, store_up_to, supply_down_to, sell_down_to = levels
    net_kw, hours = stage.net_kw, stage.hours
    ceiling_kw = np.minimum(cap_kw, store.import_limit_kw) if stage.billed else store.import_limit_kw
    most_kw = np.minimum(np.maximum(-net_kw, 0) + store.grid_charge_kw, store.charge_kw)
    least_kw = np.maximum(np.minimum(-net_kw, 0) - store.grid_export_kw, -store.discharge_kw)
    most_kw = np.maximum(np.minimum(most_kw, ceiling_kw - net_kw), least_kw)
    least_kw = np.minimum(np.maximum(least_kw, -store.export_limit_kw - net_kw), most_kw)

    after = np.maximum(stored_kwh + store.gain_kwh(-net_kw, hours), np.minimum(stored_kwh, supply_down_to))
    after = np.minimum(after, np.maximum(stored_kwh, store_up_to))
    gain_kwh = np.minimum(np.maximum(after, buy_up_to), sell_down_to) - stored_kwh
    gain_kwh = np.minimum(np.maximum(gain_kwh, store.gain_kwh(least_kw, hours)), store.gain_kwh(most_kw, hours))
    after = np.minimum(np.maximum(stored_kwh + gain_kwh, 0), store.size_kwh)
    battery_kw = store.power_kw(after - stored_kwh, hours)

    grid_kw = net_kw + battery_kw
    if stage.curtail_to_kw > -inf:
        floor_kw = np.minimum(ceiling_kw, stage.curtail_to_kw)
        grid_kw = np.maximum(grid_kw, np.minimum(grid_kw + stage.curtailable_kw, floor_kw))
    if store.export_limit_kw < inf:
        grid_kw = np.maximum(grid_kw, -store.export_limit_kw)
    cost = stage.sell * hours * grid_kw + (stage.buy - stage.sell) * hours * np.maximum(grid_kw, 0)
    if store.wear_cost_per_kwh:
        cost -= store.wear_cost_per_kwh * hours * np.minimum(battery_kw, 0)
    if store.import_limit_kw < inf:
        cost += stage.unserved * hours * np.maximum(grid_kw - store.import_limit_kw, 0)
    return Result(after, grid_kw, cost)
