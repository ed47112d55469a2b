"""Prices and PV forecasts from web services, files and MQTT."""
