"""`strategy: planner`: keeps a plan up to date, and turns it into the tracker's rule for each interval."""

from datetime import datetime
from functools import partial
from math import inf
from zoneinfo import ZoneInfo

import numpy as np

from controller.core.home import Home
from controller.core.intervals import Intervals
from controller.core.messages import Decision, Interval, Levels, Snapshot
from controller.planning.history import History, planning_step_s
from controller.planning.outlook import look_ahead, published
from controller.planning.peaks import peak_costs
from controller.planning.plan import Plan, Rule, Situation
from controller.planning.reasons import REFILLING, Wording
from controller.planning.store import Charge, Store
from controller.planning.values import StochasticPlan
from controller.settings import Settings
from controller.strategies.interface import Knowledge, Strategy
from controller.strategies.rules import SELF_CONSUMPTION
from controller.tariff.demand import billed_level_kw
from drivers.files.table import Table

HORIZON_H = 36.0
DETAILED_H = 6.0
REPLAN_H = 4
ALIGNED_HOUR = 13  # day-ahead prices come out, which calls for a new plan anyway

UNPRICED = Decision(f"{SELF_CONSUMPTION.reason} There are no prices to plan for.")
UNSTEERED = Decision("There is no battery to plan for.")


class Planner:
    slow = True

    def __init__(self, settings: Settings, horizon_h: float = HORIZON_H, detailed_h: float = DETAILED_H) -> None:
        """After `detailed_h`, the stochastic plan goes by the hour."""
        self.settings, self.horizon_h, self.detailed_h = settings, horizon_h, detailed_h
        self.home, self.zone = Home(settings), ZoneInfo(settings.site.timezone)
        self._history: History | None = None
        self._plan: Plan | None = None
        self._store = Store.of(settings, self.home, [True] * len(settings.batteries))
        self._occasion: tuple[object, ...] = ()
        self._prices, self._planned_s = np.empty((2, 0)), 0.0

    def decide(self, snapshot: Snapshot, interval: Interval, knowledge: Knowledge) -> Decision:
        past = self._past(interval, knowledge)
        charge = Charge.of(self.home, snapshot.batteries)
        charged = self.settings.tariff.demand_charge_per_kw > 0
        reached_kw = billed_level_kw(self.settings, knowledge.month_peak_kw(interval)) if charged else 0.0
        self._update_plan(snapshot, interval, knowledge, past, reached_kw)
        if (plan := self._plan) is None:
            if charge.refill_kwh:
                return Decision(REFILLING, levels=Levels(charge.usable_kwh + charge.base_kwh + charge.refill_kwh))
            return UNPRICED if charge.capacity_kwh else UNSTEERED

        step = round((past.end_s - plan.outlook.start_s) / past.step_s)
        since = slice(len(past) - step, None)
        seen_kw = past.columns["load_kw"][since] - past.columns["pv_kw"][since]
        situation = Situation(seen_kw, charge.usable_kwh, charge.base_kwh, reached_kw)
        rule = plan.rule(situation)
        share = min((interval.end_s - interval.start_s) / (past.end_s + past.step_s - interval.start_s), 1.0)
        return Decision(
            Wording(plan.outlook, step, self.zone, self._store.size_kwh, charge).reason(rule, snapshot.net_kw < 0),
            levels=_levels(rule, charge, self._store.size_kwh, share),
            peak_kw=rule.peak_kw,
            curtail_to_kw=float(plan.outlook.curtail_to_kw[step]),
            ahead=partial(plan.ahead, situation),
        )

    def _past(self, interval: Interval, knowledge: Knowledge) -> Table:
        """It ends where the planning step that holds the interval starts."""
        length_s = round(interval.end_s - interval.start_s, 3)
        step_s, start_s = planning_step_s(length_s), interval.start_s
        if step_s != length_s:
            start_s = Intervals(step_s, self.zone.key).containing(start_s).start_s
        if self._history is None or self._history.step_s != step_s:
            self._history, self._occasion = History(step_s), ()
        return self._history.update(knowledge, interval, start_s)

    def _update_plan(
        self, snapshot: Snapshot, interval: Interval, knowledge: Knowledge, past: Table, reached_kw: float
    ) -> None:
        """Every few hours, and whenever the month, the prices or the batteries at hand are no longer the plan's."""
        steered, local = (
            [state is not None for state in snapshot.batteries],
            datetime.fromtimestamp(past.end_s, self.zone),
        )
        occasion = (steered, local.month, (24 * local.toordinal() + local.hour - ALIGNED_HOUR) // REPLAN_H)
        prices = published(knowledge, interval, past, 0, self.horizon_h)
        prices = np.where(np.isnan(prices), inf, prices)
        step = round((past.end_s - self._planned_s) / past.step_s)
        if occasion == self._occasion and step >= 0:
            planned = self._prices[:, step:]
            same_prices = (planned == prices[:, : planned.shape[1]]).all()
            if same_prices and (self._plan is None or self._plan.holds(step, reached_kw)):
                return
        self._planned_s = past.end_s
        self._occasion, self._prices, self._plan = occasion, prices, None
        self._store = store = Store.of(self.settings, self.home, steered)
        if store.size_kwh <= 0:
            return
        outlook = look_ahead(self.settings, knowledge, interval, past, self.horizon_h)
        if not (outlook.buy.any() or outlook.sell.any() or outlook.billed.any()):
            return
        peaks = peak_costs(self.settings, store, past, outlook, reached_kw)
        if self.settings.planner.solver:
            from controller.planning.scheduled import ScheduledPlan

            self._plan = ScheduledPlan(self.settings, store, outlook, peaks, snapshot)
        else:
            self._plan = StochasticPlan(store, outlook.merged(self.detailed_h, self.zone.key), peaks)


def _levels(rule: Rule, charge: Charge, size_kwh: float, share: float) -> Levels:
    """`share` is the interval's part of what is left of the planning step, over which trades are spread."""
    now_kwh, base_kwh, full_kwh = charge.usable_kwh, charge.base_kwh, size_kwh * (1 - 1e-6)
    buy_kwh = min(rule.buy_up_to, now_kwh + share * (rule.buy_up_to - now_kwh)) if share < 1 else rule.buy_up_to
    sell_kwh = max(rule.sell_down_to, now_kwh + share * (rule.sell_down_to - now_kwh))
    if charge.refill_kwh:
        return Levels(base_kwh + max(buy_kwh, now_kwh) + charge.refill_kwh)
    # A level at the store's own limit restricts nothing, even if the charge is beyond that limit.
    return Levels(
        base_kwh + buy_kwh if rule.buy_up_to > 0 else -inf,
        base_kwh + rule.store_up_to if rule.store_up_to < full_kwh else inf,
        base_kwh + rule.supply_down_to if rule.supply_down_to > 0 else -inf,
        base_kwh + sell_kwh if rule.sell_down_to < full_kwh else inf,
    )


def make_planner(settings: Settings) -> Strategy:
    return Planner(settings, HORIZON_H)
