"""`strategy: planner`."""

from datetime import datetime, timedelta
from math import ceil, inf
from zoneinfo import ZoneInfo

import numpy as np

from controller.core.home import Home
from controller.core.intervals import Intervals
from controller.core.messages import Decision, Interval, Levels, Snapshot
from controller.planning.forecast import forecast
from controller.planning.history import DAY_S, History, resample
from controller.planning.outlook import make_outlook
from controller.planning.peaks import NO_PEAKS, peak_costs
from controller.planning.price_forecast import DAYS_BACK, complete
from controller.planning.store import Charge, Store
from controller.planning.values import Values
from controller.settings import Settings
from controller.strategies.interface import Knowledge, Strategy
from controller.strategies.rules import SELF_CONSUMPTION

HORIZON_H = 36
REPLAN_H = 4


class Planner:
    slow = True

    def __init__(self, settings: Settings) -> None:
        self.settings, self.home = settings, Home(settings)
        self.zone = ZoneInfo(settings.site.timezone)
        self.history = None
        self.values = None

    def decide(self, snapshot: Snapshot, interval: Interval, knowledge: Knowledge) -> Decision:
        length_s = interval.end_s - interval.start_s
        step_s = length_s * ceil(900 / length_s)
        start_s = (
            interval.start_s
            if step_s == length_s
            else Intervals(step_s, self.zone.key).containing(interval.start_s).start_s
        )
        if self.history is None:
            self.history = History(step_s)
        past = self.history.update(knowledge, interval, start_s)
        steered = [state is not None for state in snapshot.batteries]
        charge = Charge.of(self.home, snapshot.batteries)
        rate = self.settings.tariff.demand_charge_per_kw
        reached_kw = knowledge.month_peak_kw(interval) if rate else 0.0
        local = datetime.fromtimestamp(start_s, self.zone)
        key = (steered, local.date(), (local.hour - 1) // REPLAN_H if local.hour else 0 if local.day == 1 else -1)
        key = (steered, local.month, (local.toordinal() * 24 + local.hour - 13) // REPLAN_H)
        if self.values is None or key != self.key or (rate and reached_kw > self.values.peaks.caps_kw[1]):
            store = Store.of(self.settings, self.home, steered)
            if store.size_kwh <= 0:
                return SELF_CONSUMPTION
            steps, per_day = ceil(HORIZON_H * 3600 / step_s), max(round(DAY_S / step_s), 1)
            table = knowledge.prices(interval, DAYS_BACK, HORIZON_H)
            back = DAYS_BACK * per_day
            buy, sell = (
                complete(resample(table, n, start_s - back * step_s, step_s, back + steps), back, per_day)
                for n in ("buy", "sell")
            )
            if not (rate or buy.any() or sell.any()):
                return SELF_CONSUMPTION
            scenarios = forecast(past, steps, self.zone)
            month_end_s = (
                (local.replace(day=1, hour=0, minute=0, second=0) + timedelta(days=32)).replace(day=1).timestamp()
            )
            outlook = make_outlook(
                start_s,
                step_s,
                scenarios,
                buy,
                sell,
                np.full(steps, bool(rate)),
                month_end_s,
                float(any(self.home.curtailable)),
            )
            left = (month_end_s - start_s) / DAY_S - HORIZON_H / 24
            peaks = peak_costs(store, past, None, reached_kw, max(left, 0), rate, 0.0) if rate else NO_PEAKS
            self.values, self.key = Values(store, outlook, peaks), key
        step = round((start_s - self.values.outlook.start_s) / step_s)
        seen_kw = past.columns["load_kw"][len(past) - step :] - past.columns["pv_kw"][len(past) - step :]
        choice = self.values.choose(step, seen_kw, charge.usable_kwh, reached_kw)
        levels = Levels(*(choice.levels_kwh + charge.base_kwh).tolist())
        curtail_to_kw = float(self.values.outlook.curtail_to_kw[step])
        return Decision("Following the plan.", levels=levels, peak_kw=choice.cap_kw, curtail_to_kw=curtail_to_kw)


def make_planner(settings: Settings) -> Strategy:
    return Planner(settings)
