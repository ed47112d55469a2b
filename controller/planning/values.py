"""Stochastic dynamic programming over the store's level, the month's peak and how the day is going."""

from functools import reduce
from math import inf

import numpy as np

from controller.planning.mesh import Mesh
from controller.planning.moods import Moods
from controller.planning.outlook import Outlook
from controller.planning.peaks import Peaks
from controller.planning.plan import Rule, Situation, plan_table
from controller.planning.rule import best_rules, follow, stages
from controller.planning.store import Store
from drivers.files.table import Floats, Table

SURPRISING_MOOD = 2.0


class StochasticPlan:
    def __init__(self, store: Store, outlook: Outlook, peaks: Peaks) -> None:
        self.store, self.outlook, self.peaks = store, outlook, peaks
        self._mesh, self._moods = Mesh(store.size_kwh, peaks), Moods(outlook)
        self._stages = stages(store, outlook, peaks.charge_per_kw)
        # For each step, the cost of all later ones: [cap, level, scenario].
        self._costs = [self._final_costs()]
        for step in range(len(self._stages) - 1, 0, -1):
            self._costs.insert(0, self._costs_from(step, self._costs[0]))

    def holds(self, situation: Situation) -> bool:
        step = len(situation.seen_kw)
        return bool(
            self.outlook.lengths[: step + 1].tolist() == [1] * (step + 1)
            and situation.reached_kw <= self._mesh.caps_kw[0] + self._mesh.spacing_kw
            and abs(self._moods.after(situation.seen_kw)) < SURPRISING_MOOD
        )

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
            stored_kwh.append(result.stored_kwh.item())
            powers_kw.append((result.battery_kw.item(), result.grid_kw.item()))
            reached_kw, weights = max(reached_kw, result.grid_kw.item() * stage.billed), self.outlook.weights
        battery_kw, grid_kw = np.array(powers_kw).T
        return plan_table(mean, first, battery_kw, grid_kw, np.array(stored_kwh) + situation.base_kwh)

    def _final_costs(self) -> Floats:
        """The first kWh left at the end saves a usual purchase; the last only fetches a usual sale."""
        store, levels_kwh = self.store, self._mesh.levels_kwh
        buy, sell = (np.sort(prices)[len(prices) // 2] for prices in (self.outlook.buy, self.outlook.sell))
        first = max(buy - store.wear_cost_per_kwh, 0.0) * store.discharge_efficiency
        last = min(max(sell - store.wear_cost_per_kwh, 0.0) * store.discharge_efficiency, first)
        worths = levels_kwh * (first + (last - first) * levels_kwh / store.size_kwh / 2)
        return np.repeat((self.peaks.costs[:, None] - worths)[..., None], len(self.outlook.weights), axis=2)

    def _costs_from(self, step: int, later: Floats) -> Floats:
        """Each scenario follows the rule of its mood, and goes on as the scenarios in that mood do."""
        mesh, stage, weights = self._mesh, self._stages[step], self._moods.weights[step]
        values = (weights @ later.reshape(-1, weights.shape[1]).T).reshape(-1, len(mesh.levels_kwh))
        rows = self._moods.nearest[step] * len(mesh.caps) + mesh.caps[:, None, None]
        results = (
            follow(self.store, stage, levels.take(rows, axis=1), mesh.levels_kwh[:, None], mesh.caps_kw[:, None, None])
            for levels in best_rules(values, mesh.levels_kwh, stage)
        )
        costs: Floats = reduce(np.minimum, (r.cost + mesh.after(values, rows, r, stage.billed) for r in results))
        for cap in reversed(range(len(costs) - 1)):  # a higher peak may be accepted at will
            np.minimum(costs[cap], costs[cap + 1], out=costs[cap])
        if self.outlook.month[step] != self.outlook.month[step - 1]:
            costs = costs[0] + mesh.charge_per_cap * mesh.caps[:, None, None]
        return costs

    def _best_rule(self, step: int, weights: Floats, stored_kwh: float, reached_kw: float) -> Rule:
        """Of the rules for each cap that the peak may be allowed to reach, the one that is expected to cost least."""
        mesh, stage = self._mesh, self._stages[step]
        values, caps_kw = self._costs[step] @ weights, np.array([inf])
        if stage.billed:
            caps_kw = mesh.caps_from(reached_kw)
        elif self.peaks.charge_per_kw:
            values = mesh.at_caps(values, mesh.caps_from(reached_kw)[:1])
        rules = best_rules(mesh.at_caps(values, caps_kw) if stage.billed else values, mesh.levels_kwh, stage)
        levels, caps_kw, best = np.concatenate(rules, axis=1), np.concatenate([caps_kw] * len(rules)), 0
        if len(caps_kw) > 1:
            result = follow(self.store, stage, levels[..., None], np.array([stored_kwh]), caps_kw[:, None])
            result = result._replace(grid_kw=np.maximum(result.grid_kw, reached_kw))
            totals = result.cost + mesh.after(values, mesh.caps[:1], result, stage.billed)
            best = int((totals @ weights).round(9).argmin())
        buy_up_to, store_up_to, supply_down_to, sell_down_to = levels[:, best].tolist()
        return Rule(buy_up_to, store_up_to, supply_down_to, sell_down_to, float(caps_kw[best]))
