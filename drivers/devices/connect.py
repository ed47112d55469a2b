"""From the config's `devices` to drivers that are ready for use."""

from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager

from drivers.clock import Clock
from drivers.devices.addresses import ModbusSettings
from drivers.devices.blueprint import Blueprint, blueprint_of
from drivers.devices.device import PointDevice
from drivers.devices.interface import Abilities, Device
from drivers.devices.samples import Port
from drivers.devices.settings import DeviceSettings
from drivers.devices.stream import endpoint_of
from drivers.errors import InputError
from drivers.files.schema import Mistake
from drivers.modbus.link import Link, Transport, Transports
from drivers.modbus.port import ModbusPort
from drivers.mqtt.broker import Broker
from drivers.mqtt.port import MqttPort
from drivers.p1.port import Listener, P1Port


def abilities_of(settings: DeviceSettings) -> Abilities:
    """Contacts nothing. Raises Mistake with a place in the entry, or InputError with one in an owner's profile."""
    return blueprint_of(settings).abilities


def uses_mqtt(settings: DeviceSettings) -> bool:
    return blueprint_of(settings).mqtt


def blueprints_of(devices: Mapping[str, DeviceSettings]) -> dict[str, Blueprint]:
    """Also checks that devices on one line agree about it. Raises InputError."""
    blueprints, lines = {}, dict[str, tuple[str, object]]()
    for name, settings in devices.items():
        try:
            blueprints[name] = blueprint = blueprint_of(settings)
        except Mistake as mistake:
            place = ".".join(map(str, ("devices", name, *mistake.place)))
            raise InputError(mistake.problem, mistake.cure, place=place) from None
        if line := blueprint.modbus or blueprint.p1:
            serial = (line.baud, line.data_bits, line.parity, line.stop_bits)
            manner = (type(line), serial if line.serial else getattr(line, "framing", None))
            other, agreed = lines.setdefault(endpoint_of(line), (name, manner))
            if agreed != manner:
                problem = f"it shares {line.where} with {other}, but not its protocol, framing, baud or parity"
                raise InputError(problem, "Give both the same.", place=f"devices.{name}")
    return blueprints


@asynccontextmanager
async def open_devices(
    devices: Mapping[str, DeviceSettings],
    broker: Broker | None,
    clock: Clock,
    transports: Transports | None = None,
    *,
    proxies: bool = False,
) -> AsyncIterator[dict[str, Device]]:
    """Nothing connects until it is used. `transports` stands in for real Modbus lines."""
    blueprints = blueprints_of(devices)
    async with AsyncExitStack() as stack:
        lines = _Lines(stack, broker, clock, transports or _real_transport)
        opened: dict[str, Device] = {
            name: PointDevice(name, blueprint, lines.port_for(name, blueprint), clock)
            for name, blueprint in blueprints.items()
        }
        for name, blueprint in blueprints.items():
            if proxies and blueprint.modbus and (proxy := devices[name].proxy):
                from drivers.modbus.proxy import serve_proxy

                units = _units_at(endpoint_of(blueprint.modbus), blueprints)
                link = lines.link_to(blueprint.modbus)
                await stack.enter_async_context(serve_proxy(proxy, blueprint.modbus, units, link, clock))
        yield opened


def _real_transport(settings: ModbusSettings) -> Transport:
    from drivers.modbus.wire import Wire

    return Wire(settings)


def _units_at(endpoint: str, blueprints: Mapping[str, Blueprint]) -> frozenset[int]:
    there = [each for each in blueprints.values() if each.modbus and endpoint_of(each.modbus) == endpoint]
    return frozenset(unit for blueprint in there for unit in blueprint.units)


class _Lines:
    def __init__(self, stack: AsyncExitStack, broker: Broker | None, clock: Clock, transports: Transports) -> None:
        self._stack, self._broker, self._clock, self._transports = stack, broker, clock, transports
        self._links: dict[str, Link] = {}
        self._listeners: dict[str, Listener] = {}

    def link_to(self, settings: ModbusSettings) -> Link:
        if (endpoint := endpoint_of(settings)) not in self._links:
            self._links[endpoint] = Link(self._transports(settings), self._clock)
            self._stack.push_async_callback(self._links[endpoint].close)
        return self._links[endpoint]

    def port_for(self, name: str, blueprint: Blueprint) -> Port:
        if blueprint.modbus:
            return ModbusPort(blueprint.modbus, blueprint.points, self.link_to(blueprint.modbus), self._clock)
        if blueprint.p1:
            listener = self._listeners.setdefault(endpoint_of(blueprint.p1), Listener(blueprint.p1, self._clock))
            self._stack.callback(listener.close)
            return P1Port(blueprint.points, listener)
        if self._broker is None:
            raise InputError("it needs an MQTT broker", "Add mqtt: {host: ADDRESS}.", place=f"devices.{name}")
        return MqttPort(blueprint, self._broker, self._clock)
