"""The `weather` section."""

from drivers.feeds.settings import WeatherSettings

__all__ = ["WeatherSettings"]
