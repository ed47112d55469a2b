"""The settings in the form that the core computes with: energies in kWh, and infinity for no limit."""

from math import inf
from typing import NamedTuple

from controller.core.messages import BatteryState
from controller.settings import Settings
from controller.settings.equipment import BatterySettings


def _limit(kw: float | None) -> float:
    return inf if kw is None else kw


class Battery(NamedTuple):
    capacity_kwh: float
    min_kwh: float  # includes the backup reserve
    max_kwh: float
    max_charge_kw: float
    max_discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    grid_charging: bool
    grid_export: bool

    @classmethod
    def of(cls, battery: BatterySettings) -> "Battery":
        return cls(
            battery.capacity_kwh,
            battery.capacity_kwh * max(battery.min_soc_percent, battery.backup_reserve_percent) / 100,
            battery.capacity_kwh * battery.max_soc_percent / 100,
            _limit(battery.max_charge_kw),
            _limit(battery.max_discharge_kw),
            battery.charge_efficiency,
            battery.discharge_efficiency,
            battery.grid_charging,
            battery.grid_export,
        )

    def can_take_kw(self, state: BatteryState | None, hours: float) -> float:
        """The highest charging power that it can keep up for this long."""
        if state is None or state.stored_kwh >= self.max_kwh:
            return 0.0
        room_kw = (self.max_kwh - state.stored_kwh) / self.charge_efficiency / hours
        return min(room_kw, self.max_charge_kw, state.max_charge_kw)

    def can_give_kw(self, state: BatteryState | None, hours: float) -> float:
        if state is None or state.stored_kwh <= self.min_kwh:
            return 0.0
        available_kw = (state.stored_kwh - self.min_kwh) * self.discharge_efficiency / hours
        return min(available_kw, self.max_discharge_kw, state.max_discharge_kw)


class Home:
    def __init__(self, settings: Settings) -> None:
        self.import_limit_kw = _limit(settings.site.import_limit_kw)
        self.export_limit_kw = _limit(settings.site.export_limit_kw)
        self.batteries = tuple(Battery.of(battery) for battery in settings.batteries)
        self.curtailable = tuple(generator.curtailable for generator in settings.generators)
        self.loads = settings.loads
        self.generator_battery = settings.paired_batteries("generators")
        self.load_battery = settings.paired_batteries("loads")
        self.grid_restricted = not all(b.grid_charging and b.grid_export for b in self.batteries)
        capacity_kwh = sum(b.capacity_kwh for b in self.batteries) or 1.0
        self.charge_efficiency = sum(b.charge_efficiency * b.capacity_kwh for b in self.batteries) / capacity_kwh or 1.0
        self.discharge_efficiency = (
            sum(b.discharge_efficiency * b.capacity_kwh for b in self.batteries) / capacity_kwh or 1.0
        )
