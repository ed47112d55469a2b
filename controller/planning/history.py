"""The home's recent past on the planner's own step, kept from one decision to the next."""

from math import ceil

import numpy as np

from controller.core.messages import Interval
from controller.strategies.interface import Knowledge
from drivers.files.table import Floats, Table

DAY_S = 86400
DAYS = 42
MOST_ROWS_AT_ONCE = 100_000  # with very short intervals, it starts from fewer days
SHORTEST_STEP_S = 900.0
COLUMNS = ("load_kw", "pv_kw")


def planning_step_s(interval_s: float) -> float:
    """The fewest whole intervals that last a quarter of an hour and divide a day."""
    fewest = ceil(SHORTEST_STEP_S / interval_s)
    steps_s = (count * interval_s for count in range(fewest, 4 * fewest))
    return interval_s if fewest == 1 else next((s for s in steps_s if DAY_S % s == 0), SHORTEST_STEP_S)


def steps_per_day(step_s: float) -> int:
    return max(round(DAY_S / step_s), 1)


def days_at_once(interval: Interval) -> float:
    return min(DAYS, MOST_ROWS_AT_ONCE * (interval.end_s - interval.start_s) / DAY_S)


def resample(table: Table, name: str, start_s: float, step_s: float, count: int) -> Floats:
    """The mean of the known rows in each of `count` steps, or NaN."""
    values = table.columns[name]
    if table.step_s == step_s and table.start_s == start_s and len(values) == count:
        return values
    steps = np.floor((table.times_s + table.step_s / 2 - start_s) / step_s).astype(int)
    known = np.isfinite(values) & (steps >= 0) & (steps < count)
    rows = np.bincount(steps[known], minlength=count)
    means: Floats = np.bincount(steps[known], values[known], count) / np.where(rows, rows, np.nan)
    return means


class History:
    """Asks only for the rows that are new, since the daemon reads them from disk."""

    def __init__(self, step_s: float) -> None:
        self.step_s = step_s
        self.table = Table(0.0, step_s, {name: np.full(DAYS * steps_per_day(step_s), np.nan) for name in COLUMNS})
        self._end_s: float | None = None

    def update(self, knowledge: Knowledge, interval: Interval, end_s: float) -> Table:
        """Always DAYS long, up to `end_s`, the start of the step that holds the interval. NaN is unknown."""
        step_s, count = self.step_s, len(self.table)
        new = count
        if self._end_s is not None and end_s >= self._end_s:
            new = min(round((end_s - self._end_s) / step_s) + 1, count)  # the last may have been written late
        past = knowledge.past(interval, min((new * step_s + interval.start_s - end_s) / DAY_S, days_at_once(interval)))
        kept = slice(new - 1, count - 1) if new < count else slice(0)
        columns = {
            name: np.concatenate([old[kept], resample(past, name, end_s - new * step_s, step_s, new)])
            for name, old in self.table.columns.items()
        }
        self.table, self._end_s = Table(end_s - count * step_s, step_s, columns), end_s
        return self.table
