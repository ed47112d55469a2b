"""A device entry for a profile, with its address in the form that the profile needs."""

from collections.abc import Mapping
from typing import Any

from drivers.devices.profile import Profile, describe, load_profile, profile_document

EXAMPLE_HOST, EXAMPLE_P1_PORT = "192.0.2.10", 8088


def required_options(profile: str) -> dict[str, int | str]:
    """Each with an example value."""
    options = describe(profile_document(profile)).options
    return {name: option.sample for name, option in options.items() if option.default is None}


def sample_profile(profile: str, options: Mapping[str, int | str] | None = None) -> Profile:
    return load_profile(profile_document(profile), required_options(profile) | dict(options or {}))


def protocol_of(profile: Profile) -> str:
    if any(point.obis for point in profile.points.values()):
        return "p1"
    return "mqtt" if any(point.topic for point in profile.points.values()) else "modbus"


def sample_entry(profile: str, options: Mapping[str, int | str] | None = None) -> dict[str, Any]:
    entry: dict[str, Any] = {"profile": profile}
    if chosen := required_options(profile) | dict(options or {}):
        entry["options"] = chosen
    addresses = {"modbus": {"host": EXAMPLE_HOST}, "p1": {"host": EXAMPLE_HOST, "port": EXAMPLE_P1_PORT}}
    protocol = protocol_of(sample_profile(profile, options))
    return entry | ({protocol: addresses[protocol]} if protocol in addresses else {})
