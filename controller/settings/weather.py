"""The `weather` section."""

from drivers.files.schema import Section


class WeatherSettings(Section):
    """Where the PV forecast comes from."""
