"""The one bill calculation."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from controller.core.intervals import interval_means
from controller.settings import Settings
from drivers.files.table import Floats, Table


@dataclass(frozen=True)
class Bill:
    energy_cost: float
    demand_cost: float
    peak_kw: float  # the highest interval mean
    monthly_peaks_kw: dict[str, float]  # by "2024-03"

    @property
    def cost(self) -> float:
        return self.energy_cost + self.demand_cost


def bill(settings: Settings, prices: Table, grid_kw: Floats) -> Bill:
    """`grid_kw` has one value for each row of `prices`."""
    price = np.where(grid_kw > 0, prices.columns["buy"], prices.columns["sell"])
    means = interval_means(settings, Table(prices.start_s, prices.step_s, {"grid_kw": grid_kw}))
    zone = ZoneInfo(settings.site.timezone)
    peaks: dict[str, float] = {}
    for time_s, kw in zip(means.times_s.tolist(), means.columns["grid_kw"].tolist(), strict=True):
        month = f"{datetime.fromtimestamp(time_s, zone):%Y-%m}"
        peaks[month] = max(peaks.get(month, 0.0), kw)
    demand_cost = settings.tariff.demand_charge_per_kw * sum(peaks.values())
    return Bill(float(price @ grid_kw) * prices.step_s / 3600, demand_cost, max(peaks.values()), peaks)
