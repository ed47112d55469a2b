"""Scenarios of load and PV: each past day, carried forward from this time and moved to how today is going."""

from datetime import datetime
from math import ceil
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from controller.planning.history import DAY_S
from drivers.files.table import Floats, Table

HALF_LIFE_DAYS = 28.0
OTHER_KIND_OF_DAY = 0.5
SAME_WEEKDAY = 1.0
MEMORIES_H = (1.0, 6.0, 36.0)
RIDGE = 0.1
CLEAR_DAYS = 7
CLEAR = 1
USUAL_DAYS = 14
FEWEST_SCENARIOS = 6
UNKNOWN_LOAD_KW = 0.4


class Scenarios(NamedTuple):
    """Each is steps by scenarios."""

    load_kw: Floats
    pv_kw: Floats
    weights: Floats


def forecast(past: Table, steps: int, zone: ZoneInfo, weather_kw: Floats | None = None) -> Scenarios:
    per_day = max(round(DAY_S / past.step_s), 1)
    load, pv = (past.columns[name][len(past) % per_day :].reshape(-1, per_day) for name in ("load_kw", "pv_kw"))
    seen = np.isfinite(load).any(axis=1)
    first = int(seen.argmax()) if seen.any() else len(seen) - 1
    load, pv = _filled(load[first:], np.nanmean(load) if seen.any() else UNKNOWN_LOAD_KW), _filled(pv[first:], 0.0)
    days = len(load)
    ages = np.arange(days, 0, -1)
    load = _on_todays_clock(load, past, zone)
    lead = np.arange(steps)[:, None]
    day = (np.arange(days) + lead // per_day) % days
    rows = day * per_day + lead % per_day
    recency = 0.5 ** (ages / HALF_LIFE_DAYS)

    load_kw = load.ravel()[rows] + _correction(load, np.ones_like(load), recency, steps, past.step_s)
    if pv.any():
        clear = _clear_sky(pv)
        today = np.resize(clear[-1], steps)[:, None]
        pv_kw = pv.ravel()[rows]
        if CLEAR:
            scaled = pv * (clear[-1] + 0.02 * clear.max()) / (clear + 0.02 * clear.max())
            pv, pv_kw = scaled, scaled.ravel()[rows]
        pv_kw = pv_kw + today * _correction(pv, np.tile(clear[-1], (days, 1)), recency, steps, past.step_s)
        pv_kw = np.clip(pv_kw, 0, today * 1.05)
    else:
        pv_kw = np.zeros_like(load_kw)

    local = datetime.fromtimestamp(past.end_s, zone)
    weekday = (local.weekday() + (local.hour * 3600 + local.minute * 60 + lead * past.step_s) // DAY_S) % 7
    apart = ages[day] + lead // per_day
    weights = recency * np.where((weekday >= 5) == ((weekday - apart) % 7 >= 5), 1.0, OTHER_KIND_OF_DAY)
    weights *= np.where(apart % 7 == 0, SAME_WEEKDAY, 1.0)
    return Scenarios(np.maximum(load_kw, min(load.min(), np.inf)), pv_kw, weights / weights.sum(axis=1, keepdims=True))


def _filled(days: Floats, default: float) -> Floats:
    known = np.isfinite(days)
    if known.all():
        return days
    counts = known.sum(axis=0)
    usual = np.where(counts, np.where(known, days, 0).sum(axis=0) / np.maximum(counts, 1), default)
    return np.where(known, days, usual)


def _on_todays_clock(days: Floats, past: Table, zone: ZoneInfo) -> Floats:
    return days


def _clear_sky(pv: Floats) -> Floats:
    days = len(pv)
    width = min(2 * CLEAR_DAYS + 1, days)
    highest = np.lib.stride_tricks.sliding_window_view(pv, width, axis=0).max(axis=2)
    clear: Floats = highest[np.clip(np.arange(days) - CLEAR_DAYS, 0, days - width)]
    return clear


def _correction(days: Floats, scale: Floats, recency: Floats, steps: int, step_s: float) -> Floats:
    count, per_day = days.shape
    if count < 3 or not MEMORIES_H:
        return np.zeros((steps, count))
    off = (days - recency @ days / recency.sum()).ravel()
    scales = scale.ravel()
    size = 1 << (len(off) + max(steps, 4 * per_day)).bit_length()
    kernels = np.exp(-np.arange(4 * per_day) * step_s / 3600 / np.array(MEMORIES_H)[:, None])
    spectra = np.fft.rfft(kernels, size)
    sums = np.fft.irfft(np.fft.rfft([off, scales], size)[:, None] * spectra)[..., : len(off)]
    signs = sums[0] / (sums[1] + 0.1 * sums[1].mean(axis=1, keepdims=True))  # up to and including each row
    cross = np.fft.irfft(np.fft.rfft(off * scales, size) * np.fft.rfft(signs, size).conj())[:, 1 : steps + 1]
    gram = signs @ signs.T * np.mean(scales**2)
    gram += np.diag(RIDGE * np.diag(gram) + 1e-9)
    effects = np.linalg.solve(gram, cross)
    then = np.concatenate([np.zeros((len(signs), 1)), signs[:, per_day - 1 : -1 : per_day]], axis=1)
    return effects.T @ (signs[:, -1:] - then)
