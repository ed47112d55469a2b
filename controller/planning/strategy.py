"""`strategy: planner`: keeps a plan up to date, and turns it into the tracker's rule for each interval."""

from datetime import datetime
from functools import partial
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from controller.core.home import Home
from controller.core.intervals import Intervals
from controller.core.messages import Decision, Interval, Levels, Snapshot
from controller.planning.history import History, planning_step_s
from controller.planning.outlook import look_ahead, news
from controller.planning.peaks import peak_costs
from controller.planning.plan import Plan, Rule, Situation
from controller.planning.reasons import REFILLING, UNPRICED, UNSTEERED, Wording
from controller.planning.store import Charge, Store
from controller.planning.values import StochasticPlan
from controller.settings import Settings
from controller.strategies.interface import Knowledge, Strategy
from controller.tariff.demand import billed_level_kw
from drivers.files.table import Floats, Table

HORIZON_H = 36.0
REPLAN_H = 8
ALIGNED_HOUR = 13  # day-ahead prices come out, which calls for a new plan anyway


class Basis(NamedTuple):
    """What a plan was made for. When any of it changes, a new one is made."""

    start_s: float
    occasion: tuple[list[bool], int, int]  # the steered batteries, the month and the part of the day
    news: Floats

    def still_holds(self, now: "Basis", step: int) -> bool:
        planned = self.news[:, step:]
        if step < 0 or self.occasion != now.occasion or len(planned) != len(now.news):
            return False
        return bool((planned == now.news[:, : planned.shape[1]]).all())


class Planner:
    slow = True

    def __init__(self, settings: Settings, horizon_h: float = HORIZON_H, detailed_h: float = REPLAN_H) -> None:
        """After `detailed_h`, the stochastic plan goes by the hour or by longer blocks."""
        self.settings, self.horizon_h, self.detailed_h = settings, horizon_h, detailed_h
        self.home, self.zone = Home(settings), ZoneInfo(settings.site.timezone)
        self._history: History | None = None
        self._basis: Basis | None = None
        self._plan: Plan | None = None

    def decide(self, snapshot: Snapshot, interval: Interval, knowledge: Knowledge) -> Decision:
        past, charge = self._past(interval, knowledge), Charge.of(self.home, snapshot.batteries)
        plan, situation = self._up_to_date(snapshot, interval, knowledge, past, charge)
        if plan is None and charge.refill_kwh:
            return Decision(REFILLING, levels=Levels(charge.base_kwh + charge.usable_kwh + charge.refill_kwh))
        if plan is None:
            return Decision(UNPRICED if charge.size_kwh else UNSTEERED)
        rule, step = plan.rule(situation), len(situation.seen_kw)
        if charge.short:
            rule = rule._replace(store_up_to=charge.size_kwh, sell_down_to=charge.size_kwh)
        share = min((interval.end_s - interval.start_s) / (past.end_s + past.step_s - interval.start_s), 1.0)
        return Decision(
            Wording(plan.outlook, step, self.zone, charge).reason(rule, surplus=snapshot.net_kw < 0),
            levels=_levels(rule, charge, share),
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
            self._history, self._basis = History(step_s), None
        return self._history.update(knowledge, interval, start_s)

    def _up_to_date(
        self, snapshot: Snapshot, interval: Interval, knowledge: Knowledge, past: Table, charge: Charge
    ) -> tuple[Plan | None, Situation]:
        charged = self.settings.tariff.demand_charge_per_kw > 0
        reached_kw = billed_level_kw(self.settings, knowledge.month_peak_kw(interval)) if charged else 0.0

        def situation_after(steps: int) -> Situation:
            load_kw, pv_kw = (past.columns[name][len(past) - steps :] for name in ("load_kw", "pv_kw"))
            return Situation(load_kw - pv_kw, charge.usable_kwh, charge.base_kwh, reached_kw)

        local = datetime.fromtimestamp(past.end_s, self.zone)
        part = (24 * local.toordinal() + local.hour - ALIGNED_HOUR) // REPLAN_H
        occasion = ([state is not None for state in snapshot.batteries], local.month, part)
        now = Basis(past.end_s, occasion, news(knowledge, interval, past, self.horizon_h))
        if self._basis and self._basis.still_holds(
            now, step := round((now.start_s - self._basis.start_s) / past.step_s)
        ):
            situation = situation_after(step)
            if self._plan is None or self._plan.holds(situation):
                return self._plan, situation
        self._plan = self._new_plan(snapshot, interval, knowledge, past, reached_kw) if charge.size_kwh else None
        self._basis = now
        return self._plan, situation_after(0)

    def _new_plan(
        self, snapshot: Snapshot, interval: Interval, knowledge: Knowledge, past: Table, reached_kw: float
    ) -> Plan | None:
        store = Store.of(self.settings, self.home, [state is not None for state in snapshot.batteries])
        outlook = look_ahead(self.settings, knowledge, interval, past, self.horizon_h)
        if not (outlook.buy.any() or outlook.sell.any() or outlook.billed.any()):
            return None
        peaks = peak_costs(self.settings, store, past, outlook, reached_kw)
        if self.settings.planner.solver:
            from controller.planning.scheduled import ScheduledPlan

            return ScheduledPlan(self.settings, store, outlook, peaks, snapshot)
        return StochasticPlan(store, outlook, outlook.merged(self.detailed_h, self.zone.key), peaks)


def _levels(rule: Rule, charge: Charge, share: float) -> Levels:
    """`share` is the interval's part of what is left of the planning step, over which trades are spread."""
    now_kwh, base_kwh, full_kwh = charge.usable_kwh, charge.base_kwh, charge.size_kwh * (1 - 1e-9)
    buy_kwh = min(rule.buy_up_to, now_kwh + share * (rule.buy_up_to - now_kwh))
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
    return Planner(settings)
