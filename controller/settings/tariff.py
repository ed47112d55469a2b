"""The `tariff` section."""

from pydantic import NonNegativeFloat

from drivers.files.schema import Section


class TariffSettings(Section):
    """What energy and peaks cost."""

    buy: float = 0
    """The price of a kWh imported."""
    sell: float = 0
    """The price of a kWh exported."""
    demand_charge_per_kw: NonNegativeFloat = 0
    """Charged each calendar month on the highest interval mean."""
