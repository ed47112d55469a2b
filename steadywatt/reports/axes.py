"""Scales with round ticks."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from math import ceil, floor, log10
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

MOST_TICKS = 6  # what fits across a phone
TIME_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080, 20160)


class Axis(NamedTuple):
    low: float
    high: float
    ticks: dict[float, str]

    def percent(self, value: float) -> float:
        return 100 * (value - self.low) / (self.high - self.low)


def extent(columns: Iterable[ArrayLike]) -> tuple[float, float]:
    values = np.concatenate([np.zeros(0), *(np.ravel(column) for column in columns)])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)


def number_axis(low: float, high: float) -> Axis:
    if high - low <= 1e-6 * max(abs(low), abs(high), 1e-3):
        low, high = min(low, 0.0), max(high, 0.0) + 1
    power = 10.0 ** floor(log10((high - low) / MOST_TICKS))
    step = next(power * n for n in (1, 2, 5, 10) if power * n * MOST_TICKS >= high - low)
    first, last = floor(low / step + 1e-3), ceil(high / step - 1e-3)
    unit, suffix = (1e6, "M") if step >= 1e6 else (1e3, "k") if step >= 5e3 else (1.0, "")
    decimals = max(-floor(log10(step / unit) + 1e-9), 0)
    ticks = {n * step: f"{n * step / unit:,.{decimals}f}{suffix}" if n else "0" for n in range(first, last + 1)}
    return Axis(first * step, last * step, ticks)


def time_axis(start_s: float, end_s: float, timezone: str) -> Axis:
    end_s = max(end_s, start_s + 60)
    midnight = datetime.fromtimestamp(start_s, ZoneInfo(timezone)).replace(hour=0, minute=0, second=0, microsecond=0)
    least_min = (end_s - start_s) / 60 / MOST_TICKS
    if step_min := next((step for step in TIME_STEPS_MIN if step >= least_min), 0):
        count = ceil((end_s - midnight.timestamp()) / 60 / step_min) + 1
        times = [midnight + timedelta(minutes=step_min * n) for n in range(count)]
        labels = [f"{t:%H:%M}" if t.hour or t.minute else f"{t.day} {t:%b}" for t in times]
    else:
        months = ceil(least_min / 44640)
        indexes = [midnight.month - 1 + months * n for n in range(MOST_TICKS + 2)]
        times = [midnight.replace(year=midnight.year + n // 12, month=n % 12 + 1, day=1) for n in indexes]
        labels = [f"{t:%b %y}" for t in times]
    ticks = {t.timestamp(): label for t, label in zip(times, labels, strict=True)}
    return Axis(start_s, end_s, {at: label for at, label in ticks.items() if start_s <= at <= end_s})
