"""What a strategy is, and what it may know."""

from typing import Protocol

from controller.core.messages import Decision, Interval, Snapshot
from drivers.files.table import Table


class Knowledge(Protocol):
    """What is known when an interval begins. Tables have one row per interval."""

    def past(self, interval: Interval, days: float) -> Table:
        """`load_kw` and `pv_kw` (all generation, before curtailment), ending where the interval starts.

        It is shorter than asked for, or empty, in a new home. NaN is a gap.
        """

    def prices(self, interval: Interval, days_back: float, hours_ahead: float) -> Table:
        """`buy` and `sell` from exactly `days_back` before the interval. NaN where unknown or not yet published."""

    def pv_forecast(self, interval: Interval, days_back: float, hours_ahead: float) -> Table | None:
        """`pv_kw` from a weather feed, over the same rows as `prices`."""

    def month_peak_kw(self, interval: Interval) -> float:
        """The highest billed interval mean so far in this calendar month."""


class Strategy(Protocol):
    """The same inputs, in the same order, give the same decisions. It may keep work from one call for the next."""

    slow: bool  # the daemon calls it in a thread

    def decide(self, snapshot: Snapshot, interval: Interval, knowledge: Knowledge) -> Decision: ...
