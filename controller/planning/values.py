"""Stochastic dynamic programming over the store's level, the month's peak and how the day is going."""

from math import inf

import numpy as np

from controller.planning import rule as R
from controller.planning.moods import Moods
from controller.planning.outlook import Outlook
from controller.planning.peaks import Peaks
from controller.planning.plan import Rule, Situation, plan_table
from controller.planning.rule import Result, Stage, best_rules, follow, stages
from controller.planning.store import Store
from controller.tariff.calendar import Ints
from drivers.files.table import Floats, Table

LEVELS = 41
LEVELS_WITH_PEAKS = 21
CAPS_TO_CHOOSE_FROM = 11


class StochasticPlan:
    def __init__(self, store: Store, outlook: Outlook, peaks: Peaks) -> None:
        self.store, self.outlook, self.peaks = store, outlook, peaks
        self._levels_kwh = np.linspace(
            0, store.size_kwh, LEVELS_WITH_PEAKS if peaks.charge_per_kw else LEVELS, dtype=R.DT
        )
        self._caps = np.arange(len(peaks.caps_kw), dtype=R.DT)
        self._lowest_kw = float(peaks.caps_kw[0])
        self._spacing_kw = float(peaks.caps_kw[1] - peaks.caps_kw[0]) if peaks.charge_per_kw else 1.0
        self._stages, self._moods = stages(store, outlook, peaks.charge_per_kw), Moods(outlook)
        self._costs = self._costs_to_come()

    def holds(self, step: int, reached_kw: float) -> bool:
        return step < len(self._stages) and reached_kw <= self._lowest_kw + self._spacing_kw

    def rule(self, situation: Situation) -> Rule:
        weights = self._moods.weights_after(situation.seen_kw)
        return self._best_rule(len(situation.seen_kw), weights, situation.usable_kwh, situation.reached_kw)

    def ahead(self, situation: Situation) -> Table:
        """What the rules make of the mean forecast."""
        first, mean, weights = len(situation.seen_kw), self.outlook.mean(), self._moods.weights_after(situation.seen_kw)
        stored_kwh, reached_kw, powers_kw = [situation.usable_kwh], situation.reached_kw, []
        for step, stage in enumerate(stages(self.store, mean, self.peaks.charge_per_kw)[first:], first):
            *levels, cap_kw = self._best_rule(step, weights, stored_kwh[-1], reached_kw)
            result = follow(self.store, stage, np.array(levels), np.array(stored_kwh[-1:]), np.array([cap_kw]))
            grid_kw = max(result.grid_kw.item(), -self.store.export_limit_kw)
            stored_kwh.append(result.stored_kwh.item())
            powers_kw.append((result.battery_kw.item(), grid_kw))
            reached_kw, weights = max(reached_kw, grid_kw * stage.billed), self.outlook.weights
        battery_kw, grids_kw = np.array(powers_kw).T
        return plan_table(mean, first, battery_kw, grids_kw, np.array(stored_kwh) + situation.base_kwh)

    def _costs_to_come(self) -> list[Floats]:
        """For each step, the cost of all later ones: [cap and level, scenario]."""
        caps, levels_kwh, months = self._caps[:, None, None], self._levels_kwh, self.outlook.month.tolist()
        caps_kw, count = self.peaks.caps_kw.astype(R.DT)[:, None, None], len(self.outlook.weights)
        costs = (self.peaks.costs[:, None] - self._final_worths())[..., None].repeat(count, axis=2).astype(R.DT)
        tables = [costs.reshape(-1, count)]
        weights = self._moods.weights.astype(R.DT)
        for step in range(len(self._stages) - 1, 0, -1):
            stage = self._stages[step]
            values = (weights[step] @ tables[-1].T).reshape(-1, len(levels_kwh))  # [mood and cap, level]
            rows = self._moods.nearest[step] * len(caps) + np.arange(len(caps))[:, None, None]
            options = [
                self._total(
                    values,
                    rows,
                    caps,
                    stage,
                    follow(self.store, stage, levels.take(rows, axis=1), levels_kwh[:, None], caps_kw),
                )
                for levels in best_rules(values, levels_kwh, stage)
            ]
            costs = options[0] if len(options) == 1 else np.minimum(options[0], options[1])
            for cap in reversed(range(len(caps) - 1)):  # a higher peak may be accepted at will
                np.minimum(costs[cap], costs[cap + 1], out=costs[cap])
            if months[step] != months[step - 1]:
                costs = costs[0] + self.peaks.charge_per_kw * self._spacing_kw * caps
            tables.append((costs - costs[0, 0]).reshape(-1, count))
        return tables[::-1]

    def _final_worths(self) -> Floats:
        """The first kWh left at the end saves a usual purchase; the last only fetches a usual sale."""
        store, levels_kwh = self.store, self._levels_kwh
        buy, sell = (np.sort(prices)[len(prices) // 2] for prices in (self.outlook.buy, self.outlook.sell))
        first = max(buy - store.wear_cost_per_kwh, 0.0) * store.discharge_efficiency
        last = min(max(sell - store.wear_cost_per_kwh, 0.0) * store.discharge_efficiency, first)
        worths: Floats = levels_kwh * (first + (last - first) * levels_kwh / store.size_kwh / 2)
        return worths

    def _total(self, values: Floats, rows: Ints, caps: Floats, stage: Stage, result: Result) -> Floats:
        """The step's cost plus `values` where it ends. `rows` are those of `caps`, the peak before the step."""
        count, flat = values.shape[1], values.ravel()
        position = result.stored_kwh * ((count - 1.0001) / self.store.size_kwh)
        below = np.floor(position)
        index = below.astype(np.intp) + rows * count
        total = result.cost
        if stage.billed:
            raised = ((result.grid_kw - self._lowest_kw) / self._spacing_kw - caps).clip(0, inf)
            whole = np.minimum(np.floor(raised), len(self._caps) - 1 - caps)
            index += whole.astype(np.intp) * count
            by_cap = values.reshape(-1, len(self._caps), count)
            rises = np.full(by_cap.shape, self.peaks.charge_per_kw * self._spacing_kw, dtype=R.DT)
            np.subtract(by_cap[:, 1:], by_cap[:, :-1], out=rises[:, :-1])
            total = total + rises.take(index) * (raised - whole)
        total = total + flat.take(index)
        total += (flat[1:] - flat[:-1]).take(index) * (position - below)
        return total

    def _best_rule(self, step: int, weights: Floats, stored_kwh: float, reached_kw: float) -> Rule:
        """Of the rules for each cap that the peak may be allowed to reach, the one that is expected to cost least."""
        stage, top = self._stages[step], len(self._caps) - 1
        values = (self._costs[step] @ weights.astype(R.DT)).reshape(top + 1, -1)
        caps_kw, choices = np.array([inf]), values
        if top:
            reached = max((reached_kw - self._lowest_kw) / self._spacing_kw, 0.0)
            tried = reached + max(top - reached, 0) * np.arange(CAPS_TO_CHOOSE_FROM if stage.billed else 1) / (
                CAPS_TO_CHOOSE_FROM - 1
            )
            choices = np.maximum(1 - abs(np.minimum(tried, top)[:, None] - self._caps), 0) @ values
            caps_kw = self._lowest_kw + tried * self._spacing_kw if stage.billed else caps_kw
        rules = best_rules(choices, self._levels_kwh, stage)
        levels, best = np.concatenate(rules, axis=1), 0
        if levels.shape[1] > 1:
            caps_kw = np.concatenate([caps_kw] * len(rules))
            result = follow(self.store, stage, levels[..., None], np.array([stored_kwh]), caps_kw[:, None])
            if stage.billed:
                result = result._replace(grid_kw=np.maximum(result.grid_kw, reached_kw))
            totals = self._total(values if stage.billed else choices, np.zeros(1, int), np.zeros(1), stage, result)
            best = int((totals @ weights).round(6).argmin())
        buy_up_to, store_up_to, supply_down_to, sell_down_to = levels[:, best].tolist()
        return Rule(buy_up_to, store_up_to, supply_down_to, sell_down_to, float(caps_kw[best]))
