"""Stochastic dynamic programming over the store's level, the month's peak and how the day is going."""

from math import inf
from typing import NamedTuple

import numpy as np

from controller.planning.outlook import Outlook
from controller.planning.peaks import Peaks
from controller.planning.rule import Result, Stage, best_levels, follow, one_sided, thresholds
from controller.planning.store import Store
from drivers.files.table import Floats

LEVELS = 41
LEVELS_WITH_PEAKS = 21
MOODS = np.array([-1.0, 0.0, 1.0])
MOOD_MEMORY_H = 4.0
MOOD_WIDTH = 0.8
CHOICES = 11


class Choice(NamedTuple):
    levels_kwh: Floats
    cap_kw: float
    values: Floats


class Values:
    def __init__(self, store: Store, outlook: Outlook, peaks: Peaks) -> None:
        self.store, self.outlook, self.peaks = store, outlook, peaks
        self.levels_kwh = np.linspace(0, store.size_kwh, LEVELS_WITH_PEAKS if peaks.charge_per_kw else LEVELS)
        self.stages = outlook.stages()
        surplus = np.where(outlook.curtail_to_kw > -inf, 0.0, outlook.sell)
        self.worths = thresholds(
            store, outlook.buy, outlook.sell, np.where(outlook.curtail_to_kw == inf, outlook.buy, surplus)
        )
        net = outlook.load_kw - outlook.pv_kw
        self.mean_kw = (net * outlook.weights).sum(axis=1)
        ends = outlook.hours.cumsum()
        self.fading = np.tril(np.exp(-abs(ends[:, None] - ends) / MOOD_MEMORY_H) * outlook.hours)
        moods = self.fading @ (net - self.mean_kw[:, None])
        self.spread = moods.std(axis=1) + 1e-9
        self.moods = moods / self.spread[:, None]
        self.costs = self._solve()

    def _solve(self) -> list[Floats]:
        store, outlook, levels_kwh, peaks = self.store, self.outlook, self.levels_kwh, self.peaks
        full, empty = np.median(self.worths[:, 3]), np.median(self.worths[:, 2]) * 0.999
        full = max(full, 0.0)
        kept = levels_kwh * (empty + (full - empty) * levels_kwh / store.size_kwh / 2)
        count = outlook.weights.shape[1]
        costs = np.broadcast_to(peaks.costs[:, None] - kept, (count, len(peaks.costs), len(levels_kwh)))
        weights = np.exp(-0.5 * ((self.moods[:, None] - MOODS[:, None]) / MOOD_WIDTH) ** 2) + 1e-9
        weights *= outlook.weights[np.minimum(np.arange(len(weights)) + 1, len(weights) - 1), None]
        weights /= weights.sum(axis=2, keepdims=True)
        nearest = abs(self.moods[..., None] - MOODS).argmin(axis=2)
        caps_kw = peaks.caps_kw[:, None]
        self._caps = np.arange(len(caps_kw))[:, None]
        tables = []
        for step in reversed(range(len(self.stages))):
            if step == outlook.month_ends and peaks.charge_per_kw:
                costs = costs[:, :1] + peaks.charge_per_kw * (caps_kw - caps_kw[0])
            tables.append(costs)
            if step == 0:
                break
            values = (weights[step] @ costs.reshape(count, -1)).reshape(-1, *costs.shape[1:])
            mood, stage = nearest[step], self.stages[step]
            levels = best_levels(values, levels_kwh, self.worths[step])
            rules = one_sided(levels) if (levels[0] > levels[3]).any() else (levels,)
            options = [
                self._total(
                    values,
                    mood[:, None, None],
                    stage,
                    follow(store, stage, rule[:, mood, :, None], levels_kwh, caps_kw),
                    self._caps,
                )
                for rule in rules
            ]
            costs = options[0] if len(options) == 1 else np.minimum(*options)
            for cap in range(len(caps_kw) - 2, -1, -1):
                np.minimum(costs[:, cap], costs[:, cap + 1], out=costs[:, cap])
        return tables[::-1]

    def _total(self, values, mood, stage: Stage, result: Result, cap) -> Floats:
        _, caps, levels = values.shape
        flat = values.ravel()
        position = result.stored_kwh * ((levels - 1 - 1e-9) / self.store.size_kwh)
        below = position.astype(np.intp)
        position -= below
        below += mood * (caps * levels)
        slopes = flat[1:] - flat[:-1]
        if caps == 1 or not stage.billed:
            if caps > 1:
                below += cap * levels
            return result.cost + flat.take(below) + slopes.take(below) * position
        caps_kw = self.peaks.caps_kw
        spacing = caps_kw[1] - caps_kw[0]
        reached = np.maximum((result.grid_kw - caps_kw[0]) / spacing, cap)
        row = np.minimum(reached, caps - 1).astype(np.intp)
        below += row * levels
        rises = np.full_like(values, self.peaks.charge_per_kw * spacing)
        rises[:, :-1] = values[:, 1:] - values[:, :-1]
        return result.cost + flat.take(below) + slopes.take(below) * position + rises.take(below) * (reached - row)

    def choose(self, step: int, seen_kw: Floats, stored_kwh: float, reached_kw: float) -> Choice:
        weights = self.outlook.weights[step]
        if step and len(MOODS) > 1:
            off = np.nan_to_num(seen_kw - self.mean_kw[:step])
            mood = np.clip(self.fading[step - 1, :step] @ off / self.spread[step - 1], -2, 2)
            weights = weights * (np.exp(-0.5 * ((self.moods[step - 1] - mood) / MOOD_WIDTH) ** 2) + 1e-9)
            weights = weights / weights.sum()
        costs, stage, caps_kw = self.costs[step], self.stages[step], self.peaks.caps_kw
        values = (weights @ costs.reshape(len(weights), -1)).reshape(costs.shape[1:])
        reached = 0.0
        if len(caps_kw) > 1:
            reached = max((reached_kw - caps_kw[0]) / (caps_kw[1] - caps_kw[0]), 0)
            places = np.linspace(reached, max(len(caps_kw) - 1, reached), CHOICES if stage.billed else 1)
            tried_kw = caps_kw[0] + places * (caps_kw[1] - caps_kw[0])
            at = (
                np.maximum(1 - abs(np.minimum(places, len(caps_kw) - 1)[:, None] - np.arange(len(caps_kw))), 0) @ values
            )
        else:
            tried_kw, at = caps_kw, values
        levels = best_levels(at, self.levels_kwh, self.worths[step])
        if (levels[0] > levels[3]).any():
            levels, tried_kw = np.concatenate(one_sided(levels), axis=1), np.tile(tried_kw, 2)
        best = 0
        if len(tried_kw) > 1:
            result = follow(self.store, stage, levels[..., None], np.array(stored_kwh), tried_kw[:, None])
            totals = self._total(
                values[None], 0, stage, result, reached if stage.billed else int(min(reached, len(caps_kw) - 1))
            )
            best = int((weights @ totals[..., 0]).round(9).argmin())
        return Choice(levels[:, best], float(tried_kw[best]) if stage.billed else inf, at[best % len(at)])
