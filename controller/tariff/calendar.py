"""The site's clock and calendar, for many moments at once."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from controller.settings.periods import Period
from drivers.files.table import Floats

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

DAY_S = 86400
BLOCK_DAYS = 128
THURSDAY = 3  # 1970-01-01


@lru_cache(maxsize=256)
def _offsets(timezone: str, block: int) -> list[tuple[int, float]]:
    """Each UTC offset in force during a block of days, with the moment from which it is."""
    zone = ZoneInfo(timezone)

    def offset_s(time_s: int) -> float:
        offset = datetime.fromtimestamp(time_s, zone).utcoffset()
        return offset.total_seconds() if offset else 0.0

    first_s = block * BLOCK_DAYS * DAY_S
    found = [(first_s, offset_s(first_s))]
    for day_s in range(first_s, first_s + BLOCK_DAYS * DAY_S, DAY_S):
        if (new := offset_s(day_s + DAY_S)) != found[-1][1]:
            found.append(
                (day_s + bisect_left(range(day_s, day_s + DAY_S), True, key=lambda s: offset_s(s) == new), new)
            )
    return found


class Calendar:
    def __init__(self, times_s: Floats, timezone: str) -> None:
        """`times_s` is in rising order."""
        first, last = (times_s[[0, -1]] // (BLOCK_DAYS * DAY_S)).astype(int) if len(times_s) else (0, 0)
        since_s, offsets_s = np.array([pair for b in range(first, last + 1) for pair in _offsets(timezone, b)]).T
        local_s = (times_s + offsets_s[np.searchsorted(since_s, times_s, "right") - 1] + 1e-3).astype(np.int64)
        days = local_s // DAY_S
        self.minute: Ints = local_s % DAY_S // 60
        self.weekday: Ints = (days + THURSDAY) % 7
        self.month: Ints = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)  # since 1970

    def within(self, periods: Sequence[Period]) -> Flags:
        found = np.zeros(len(self.minute), dtype=bool)
        for period in periods:
            inside = np.full(len(found), period.hours is None)
            for start, end in period.hours or ():
                after, before = self.minute >= start, self.minute < end
                inside |= after & before if start < end else after | before
            if period.days is not None:
                inside &= np.isin(self.weekday, list(period.days))
            if period.months is not None:
                inside &= np.isin(self.month % 12, list(period.months))
            found |= inside
        return found
