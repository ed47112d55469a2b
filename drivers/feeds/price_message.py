"""Prices from an MQTT message: a JSON list of `start`, `price` (or `value`) per kWh, and optionally `end`."""

import json
from zoneinfo import ZoneInfo

from drivers.feeds.parsing import Slot, moment_s, number, with_ends


def parse_price_message(payload: bytes, timezone: str) -> list[Slot]:
    entries, zone = json.loads(payload), ZoneInfo(timezone)
    if not isinstance(entries, list):
        raise ValueError("not a list")
    points = [(moment_s(e["start"], zone), number(e["price"] if "price" in e else e["value"])) for e in entries]
    if all(entry.get("end") for entry in entries):
        return [(start_s, moment_s(e["end"], zone), price) for (start_s, price), e in zip(points, entries, strict=True)]
    return with_ends(points)
