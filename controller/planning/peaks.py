"""What raising the month's peak costs, given that later days may raise it anyway."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.planning.history import DAY_S
from controller.planning.store import Store
from drivers.files.table import Floats, Table

CAPS = 6
TRIED_CAPS = 24
COUNTED_SIZE = 0.7
SURE = 0.03
SPELL_DAYS = 1.5
PEAK_HALF_LIFE = 21.0


class Peaks(NamedTuple):
    caps_kw: Floats  # evenly spaced; the first costs nothing more
    costs: Floats  # of having reached each when the horizon ends
    charge_per_kw: float


NO_PEAKS = Peaks(np.array([np.inf]), np.zeros(1), 0.0)


def peak_costs(
    store, past: Table, billed, reached_kw: float, days_left: float, charge_per_kw: float, soon_kw: float
) -> Peaks:
    net_kw = past.columns["load_kw"] - past.columns["pv_kw"]
    per_day = max(round(DAY_S / past.step_s), 1)
    days = net_kw[len(net_kw) % per_day :].reshape(-1, per_day)
    seen = np.isfinite(days).any(axis=1)
    top_kw = max(float(np.nanmax(days)) if seen.any() else 0.0, soon_kw, reached_kw + 0.1 * store.size_kwh)
    tried_kw = np.linspace(reached_kw, top_kw, TRIED_CAPS)
    if seen.any():
        room_kw = tried_kw[:, None] - np.nan_to_num(days[seen]).ravel()
        stored = store.gain_kwh(np.minimum(room_kw, store.charge_kw), past.step_s / 3600).cumsum(axis=1)
        drawn = np.maximum.accumulate(stored, axis=1) - stored
        broken = (drawn > COUNTED_SIZE * store.size_kwh) | (room_kw < -store.discharge_kw)
        broken &= room_kw < 0
        weights = 0.5 ** (np.arange(seen.sum())[::-1] / PEAK_HALF_LIFE)
        chance = broken.reshape(TRIED_CAPS, -1, per_day).any(axis=2) @ weights / weights.sum()
    else:
        chance = np.zeros(TRIED_CAPS)
    final = (1 - np.minimum(chance, 1)) ** (days_left / SPELL_DAYS)
    costs = charge_per_kw * (tried_kw[1] - tried_kw[0]) * np.concatenate([[0], np.cumsum(final[1:] + final[:-1]) / 2])
    low = max(int((final < SURE).sum()) - 1, 0)
    high = min(max(int((chance > 0).sum()), low + TRIED_CAPS // 4), TRIED_CAPS - 1)
    low = min(low, high - 1)
    caps_kw = np.linspace(tried_kw[low], tried_kw[high], CAPS)
    return Peaks(caps_kw, np.interp(caps_kw, tried_kw, costs), charge_per_kw)
