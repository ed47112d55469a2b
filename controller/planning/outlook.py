"""All that a plan is made from: the steps ahead with their prices and scenarios."""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

from controller.planning.forecast import Scenarios
from controller.planning.rule import Stage
from drivers.files.table import Floats

FINE_S = 6 * 3600
COARSE_S = 3600
UNSERVED_PRICES = 20


@dataclass(frozen=True)
class Outlook:
    start_s: float
    hours: Floats
    buy: Floats
    sell: Floats
    curtail_to_kw: Floats
    billed: NDArray[np.bool_]
    month_ends: int
    load_kw: Floats
    pv_kw: Floats
    weights: Floats
    curtailable: float

    def stages(self) -> list[Stage]:
        unserved = UNSERVED_PRICES * float(np.abs(self.buy).max()) or 1.0
        net_kw, curtailable_kw = (
            (self.load_kw - self.pv_kw)[..., None, None],
            (self.pv_kw * self.curtailable)[..., None, None],
        )
        rows = zip(
            self.hours.tolist(),
            self.buy.tolist(),
            self.sell.tolist(),
            [unserved] * len(net_kw),
            self.curtail_to_kw.tolist(),
            self.billed.tolist(),
            net_kw,
            curtailable_kw,
            strict=True,
        )
        return [Stage(*row) for row in rows]


def make_outlook(start_s, step_s, scenarios: Scenarios, buy, sell, billed, month_end_s, curtailable) -> Outlook:
    times_s = start_s + step_s * np.arange(len(buy))
    firsts = np.flatnonzero((times_s < start_s + FINE_S) | (times_s % COARSE_S < step_s))
    counts = np.diff(firsts, append=len(buy))

    def merged(values):
        return values if len(firsts) == len(values) else (np.add.reduceat(values, firsts).T / counts).T

    buy, sell = merged(buy), merged(sell)
    load_kw, pv_kw, weights = map(merged, scenarios)
    curtail_to_kw = np.where(buy < 0, inf, np.where(sell < 0, 0.0, -inf)) if curtailable else np.full(len(buy), -inf)
    month_ends = int(np.searchsorted(times_s[firsts], month_end_s)) - 1 if month_end_s <= times_s[-1] else -1
    return Outlook(
        start_s,
        counts * step_s / 3600,
        buy,
        sell,
        curtail_to_kw,
        billed[firsts],
        month_ends,
        load_kw,
        pv_kw,
        weights,
        curtailable,
    )
