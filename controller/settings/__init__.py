"""The config file, one module per section."""

from controller.settings.root import Settings, load_settings

__all__ = ["Settings", "load_settings"]
