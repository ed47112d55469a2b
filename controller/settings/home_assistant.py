"""The `home_assistant` section."""

from drivers.files.schema import Section


class HomeAssistantSettings(Section):
    """Home Assistant, by MQTT discovery."""
