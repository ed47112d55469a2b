"""What a strategy may know in a replay: the past, and prices once they are published."""

from datetime import datetime, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from controller.core.intervals import interval_means
from controller.core.messages import Interval
from controller.settings import Settings
from drivers.files.table import Table

PUBLICATION_HOUR = 13


class ReplayKnowledge:
    """`data` has `load_kw`, `pv_kw`, `buy` and `sell`. The replay appends to `grid_kw` from row `first` on."""

    def __init__(self, settings: Settings, data: Table, first: int, grid_kw: list[float]) -> None:
        self.settings, self.data, self.first, self.grid_kw = settings, data, first, grid_kw
        self.zone = ZoneInfo(settings.site.timezone)

    @cached_property
    def means(self) -> Table:
        return interval_means(self.settings, self.data)

    def past(self, interval: Interval, days: float) -> Table:
        stop = self._row(interval.start_s)
        rows = self.means.rows(max(stop - round(days * 86400 / self.means.step_s), 0), stop)
        return Table(rows.start_s, rows.step_s, {name: rows.columns[name] for name in ("load_kw", "pv_kw")})

    def prices(self, interval: Interval, days_back: float, hours_ahead: float) -> Table:
        step_s, now = self.means.step_s, self._row(interval.start_s)
        first, stop = now - round(days_back * 86400 / step_s), now + round(hours_ahead * 3600 / step_s)
        local = datetime.fromtimestamp(interval.start_s, self.zone)
        midnight = local.replace(hour=0, minute=0, second=0, microsecond=0)
        published = midnight + timedelta(days=2 if local.hour >= PUBLICATION_HOUR else 1)
        known = slice(max(first, 0), min(stop, self._row(published.timestamp()), len(self.means)))
        columns = {name: np.full(stop - first, np.nan) for name in ("buy", "sell")}
        for name, values in columns.items():
            values[known.start - first : known.stop - first] = self.means.columns[name][known]
        return Table(self.means.start_s + first * step_s, step_s, columns)

    def pv_forecast(self, interval: Interval, days_back: float, hours_ahead: float) -> Table | None:
        return None

    def month_peak_kw(self, interval: Interval) -> float:
        local = datetime.fromtimestamp(interval.start_s, self.zone)
        month_s = local.replace(day=1, hour=0, minute=0, second=0, microsecond=0).timestamp()
        since = max(round((month_s - self.data.start_s) / self.data.step_s), self.first)
        grid = {"grid_kw": np.array(self.grid_kw[since - self.first :])}
        means = interval_means(
            self.settings, Table(self.data.start_s + since * self.data.step_s, self.data.step_s, grid)
        )
        return float(means.columns["grid_kw"].max(initial=0.0))

    def _row(self, time_s: float) -> int:
        return round((time_s - self.means.start_s) / self.means.step_s)
