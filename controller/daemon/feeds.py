"""Prices from the tariff alone."""

import numpy as np

from controller.settings import Settings
from controller.tariff.prices import prices_for
from drivers.files.table import Table


class Feeds:
    def __init__(self, settings: Settings, clock: object, broker: object) -> None:
        self.settings = settings

    async def run(self) -> None:
        return

    def prices(self, start_s: float, step_s: float, rows: int) -> Table:
        return prices_for(self.settings, Table(start_s, step_s, {"load_kw": np.zeros(rows)}))

    def pv_forecast(self, start_s: float, step_s: float, rows: int) -> Table | None:
        return None

    def problems(self) -> list[str]:
        return []


def check_feeds(settings: Settings) -> None:
    return
