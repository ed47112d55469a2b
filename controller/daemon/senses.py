"""From the devices' readings to a Snapshot, or to the reason why there is none."""

from math import inf
from typing import NamedTuple

from controller.core.messages import BatteryState, Snapshot
from controller.core.observer import BatteryReadings, GeneratorReadings, LoadReadings, Observer
from controller.daemon.alarms import Alarms
from controller.daemon.links import Links
from controller.daemon.trust import ChargeWatch, PowerWatch
from controller.settings import Settings
from controller.settings.equipment import LoadSettings
from drivers.devices.interface import Control, Quantity

START_UP_S = 10.0  # readings that are missing this early are no alarm yet
NOT_FOLLOWING_KW, NOT_FOLLOWING_S, NOT_FOLLOWING_READINGS = 0.2, 60.0, 4
# Most batteries take and give less near the ends of their range, which is no fault.
TAPER_PERCENT = 10.0


class Balance(NamedTuple):
    load_kw: float
    pv_kw: float


class Measured(NamedTuple):
    """The plain readings, for the history and the dashboard. None is unknown."""

    grid_kw: float | None = None
    generation_kw: tuple[float | None, ...] = ()
    battery_kw: tuple[float | None, ...] = ()
    soc_percent: tuple[float | None, ...] = ()
    loads_kw: tuple[float | None, ...] = ()
    curtailed_kw: float = 0.0

    def balance(self) -> Balance | None:
        """The home's load, from the grid, generation and battery readings.

        Many inverters sleep at night. While one is silent, generation is the least that the balance allows.
        """
        if self.grid_kw is None or None in self.battery_kw:
            return None
        net_kw = self.grid_kw - sum(kw or 0.0 for kw in self.battery_kw)
        pv_kw = max(sum(kw or 0.0 for kw in self.generation_kw), -net_kw, 0.0)
        return Balance(net_kw + pv_kw, pv_kw)


class Senses:
    def __init__(self, settings: Settings, links: Links, alarms: Alarms, *, dry_run: bool) -> None:
        self.settings, self.links, self.alarms, self.dry_run = settings, links, alarms, dry_run
        self.measured = Measured()
        self.blind_reason = "Waiting for the first readings."
        self._started_at = links.clock.monotonic()
        self._observer = Observer(settings.control.interval)
        self._meter = PowerWatch()
        self._powers = [PowerWatch() for _ in settings.batteries]
        self._charges = [
            ChargeWatch(b.capacity_kwh, b.charge_efficiency, b.discharge_efficiency) for b in settings.batteries
        ]
        self._misses = [(0, self._started_at)] * len(settings.batteries)  # how many readings in a row, and since when

    def look(self, time_s: float) -> Snapshot | None:
        """None if nothing may be steered; `blind_reason` then says why."""
        settings, links, now = self.settings, self.links, self.links.clock.monotonic()
        batteries = [self._battery(i, now) for i in range(len(settings.batteries))]
        generators = [
            GeneratorReadings(links.value(g.device, Quantity.PV_POWER), links.in_force(g.device, Control.PV_LIMIT))
            for g in settings.generators
        ]
        loads = [self._load(load) for load in settings.loads]
        grid = links.fresh(settings.grid.device, Quantity.GRID_POWER)
        problem = None if grid else "no reading of the grid power"
        commanding = any(battery.commanded_kw is not None for battery in batteries)
        if grid and not self._meter.trusts(grid, sum(battery.own_kw for battery in batteries), commanding=commanding):
            grid, problem = None, "the grid power stands still whatever the battery is told"
        self._alarm("Grid meter", problem and f"{problem}, so the devices are left to their own control.")
        power_cut = any(links.value(name, Quantity.GRID_PRESENT) == 0 for name in links.by_name)
        self.alarms.set("Grid", "power cut; all restrictions are lifted." if power_cut else None)

        self.measured = Measured(
            grid.value if grid else None,
            tuple(generator.power_kw for generator in generators),
            tuple(battery.power.value if battery.power else battery.commanded_kw for battery in batteries),
            tuple(links.value(battery.device, Quantity.SOC) for battery in settings.batteries),
            tuple(load.power_kw for load in loads),
        )
        if grid is None or power_cut:
            self._observer = Observer(settings.control.interval)
            self.blind_reason = f"Released: {'the grid is down' if power_cut else problem}."
            return None
        snapshot = self._observer.snapshot(time_s, now, grid, batteries, generators, loads)
        self._check_following(batteries, now)
        pairs = zip(snapshot.generation_kw, generators, strict=True)
        curtailed_kw = sum(max((kw or 0) - g.limit_kw, 0) for kw, g in pairs if g.limit_kw is not None)
        self.measured = self.measured._replace(curtailed_kw=curtailed_kw)
        return snapshot

    def _battery(self, i: int, now: float) -> BatteryReadings:
        links, battery = self.links, self.settings.batteries[i]
        hold = links.hold(battery.device, Control.BATTERY)
        percent = links.value(battery.device, Quantity.SOC)
        readings = BatteryReadings(
            None, links.fresh(battery.device, Quantity.BATTERY_POWER), hold.in_force if hold else None
        )
        power, commanded_kw = readings.power, readings.commanded_kw
        self._charges[i].count(power.value if power else commanded_kw, now)
        stored_kwh = None if percent is None else self._charges[i].stored_kwh(percent)
        problem = None
        if stored_kwh is None:
            problem = (
                "no reading of the charge level"
                if percent is None
                else "the charge level stands still while power flows"
            )
        elif power and not self._powers[i].trusts(power, readings.own_kw, commanding=commanded_kw is not None):
            problem = "it does not follow its setpoint (are the charge limits in the config within its own?)"
        self._alarm(f"Battery {battery.name}", problem and f"{problem}, so it is left to its own control.")
        if problem or stored_kwh is None or not (self.dry_run or (hold and hold.usable)):
            return readings
        limits = (links.value(battery.device, q) for q in (Quantity.MAX_CHARGE_POWER, Quantity.MAX_DISCHARGE_POWER))
        return readings._replace(
            state=BatteryState(stored_kwh, *(inf if kw is None else max(kw, 0.0) for kw in limits))
        )

    def _load(self, load: LoadSettings) -> LoadReadings:
        power_kw = self.links.value(load.device, Quantity.LOAD_POWER)
        if power_kw is None and load.device and load.power_kw and self.links.by_name[load.device].error is None:
            power_kw = 0.0 if self.links.value(load.device, Quantity.SWITCH_STATE) == 0 else load.power_kw
        return LoadReadings(power_kw, self.links.in_force(load.device, Control.SWITCH) == 0)

    def _check_following(self, batteries: list[BatteryReadings], now: float) -> None:
        for i, (battery, off_kw) in enumerate(zip(batteries, self._observer.shortfalls_kw, strict=True)):
            percent, kw = self.measured.soc_percent[i] or 0.0, battery.commanded_kw or 0.0
            tapers = off_kw * kw < 0 and (100 - percent if kw > 0 else percent) <= TAPER_PERCENT
            misses, since = (0, now) if abs(off_kw) < NOT_FOLLOWING_KW or tapers else self._misses[i]
            self._misses[i] = (misses + 1, since)
            text = None
            if battery.power and misses >= NOT_FOLLOWING_READINGS and now - since > NOT_FOLLOWING_S:
                text = f"does not follow: told {kw:+.2f} kW, it runs at {battery.power.value:+.2f} kW (+ is charging)."
            self.alarms.set(f"Battery {self.settings.batteries[i].name} power", text)

    def _alarm(self, subject: str, text: str | None) -> None:
        if text is None or self.links.clock.monotonic() - self._started_at > min(START_UP_S, self.links.stale_after_s):
            self.alarms.set(subject, text)
