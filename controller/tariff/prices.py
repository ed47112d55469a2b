"""The price of each row of a table."""

import numpy as np

from controller.settings import Settings
from drivers.files.table import Table


def prices_for(settings: Settings, table: Table) -> Table:
    """`buy` and `sell` for the table's rows. Its own price columns take the place of the tariff's; gaps stay gaps."""
    flat = {"buy": settings.tariff.buy, "sell": settings.tariff.sell}
    columns = {name: table.columns.get(name, np.full(len(table), float(price))) for name, price in flat.items()}
    return Table(table.start_s, table.step_s, columns, table.source)
