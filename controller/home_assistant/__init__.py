"""Home Assistant, by MQTT discovery."""
