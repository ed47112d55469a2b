"""A battery that obeys physics, whatever it is told."""

from math import inf

from controller.settings.equipment import BatterySettings


class PhysicalBattery:
    """It stops only when full or empty: keeping to the owner's charge limits is the controller's job."""

    def __init__(self, settings: BatterySettings, ramp_kw_per_s: float = inf) -> None:
        self.capacity_kwh = settings.capacity_kwh
        self.max_charge_kw = inf if settings.max_charge_kw is None else settings.max_charge_kw
        self.max_discharge_kw = inf if settings.max_discharge_kw is None else settings.max_discharge_kw
        self.charge_efficiency = settings.charge_efficiency
        self.discharge_efficiency = settings.discharge_efficiency
        self.ramp_kw_per_s = ramp_kw_per_s
        self.stored_kwh = settings.capacity_kwh * settings.initial_soc_percent / 100
        self.power_kw = 0.0
        self.loss_kwh = 0.0

    def run(self, wanted_kw: float, seconds: float, through_kw: float = 0.0) -> float:
        """Returns the mean power at the AC side. `through_kw` goes in and out at once, in a store with two ports."""
        hours, ramp_kw = seconds / 3600, self.ramp_kw_per_s * seconds
        kw = wanted_kw if ramp_kw == inf else min(max(wanted_kw, self.power_kw - ramp_kw), self.power_kw + ramp_kw)
        if kw >= 0:
            kw = min(kw, self.max_charge_kw, (self.capacity_kwh - self.stored_kwh) / self.charge_efficiency / hours)
            gain_kw = kw * self.charge_efficiency
        else:
            kw = max(kw, -self.max_discharge_kw, -self.stored_kwh * self.discharge_efficiency / hours)
            gain_kw = kw / self.discharge_efficiency
        gain_kw += through_kw * (self.charge_efficiency - 1 / self.discharge_efficiency)
        self.stored_kwh = min(max(self.stored_kwh + gain_kw * hours, 0.0), self.capacity_kwh)
        self.loss_kwh += (kw - gain_kw) * hours
        self.power_kw = kw
        return kw
