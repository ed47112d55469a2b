"""What a design is worth."""

from dataclasses import dataclass
from typing import NamedTuple

from controller.settings.sizing import SizingSettings
from simulators.studies.sizing.economics import Purchase, payback_years, running_value
from simulators.studies.sizing.months import Usage
from simulators.studies.sizing.site import Design, Site


class Gain(NamedTuple):
    """What equipment changes in a year. Load that it lets the home serve counts as an energy saving."""

    energy_saving: float = 0.0
    demand_saving: float = 0.0
    discharged_kwh: float = 0.0

    @classmethod
    def between(cls, before: Usage, after: Usage, terms: SizingSettings) -> "Gain":
        served = (before.unserved_kwh - after.unserved_kwh) * terms.unserved_cost_per_kwh
        energy_saving = before.energy_cost - after.energy_cost + served
        return cls(energy_saving, before.demand_cost - after.demand_cost, after.discharged_kwh)

    @property
    def saving(self) -> float:
        return self.energy_saving + self.demand_saving


@dataclass(frozen=True)
class Appraisal:
    """The PV is valued alone, and the battery by what it adds to that, each over its own life."""

    design: Design
    strategy: str
    replayed: bool  # or else estimated
    battery: Purchase | None
    pv: Purchase | None
    cycles_per_year: float
    terms: SizingSettings

    @property
    def purchases(self) -> list[Purchase]:
        return [purchase for purchase in (self.battery, self.pv) if purchase]

    @property
    def investment(self) -> float:
        return sum(purchase.investment for purchase in self.purchases)

    @property
    def saving(self) -> float:
        return sum(purchase.saving for purchase in self.purchases)

    @property
    def net_present_value(self) -> float:
        return float(running_value(self.purchases, self.terms)[-1])

    @property
    def payback_years(self) -> float | None:
        return payback_years(self.purchases, self.terms)

    @property
    def value_per_cycle(self) -> float:
        """Equation 35, with N the equivalent full cycles in a year, and at least 1."""
        return self.net_present_value / max(self.cycles_per_year, 1.0)


def appraise(site: Site, design: Design, strategy: str, replayed: bool, by_battery: Gain, by_pv: Gain) -> Appraisal:
    terms, battery, pv, cycles = site.terms, None, None, 0.0
    if design.battery_kwh:
        cycles = by_battery.discharged_kwh / (design.battery_kwh * site.model.discharge_efficiency)
        life_years = min(terms.battery.life_years, terms.battery.cycle_life / max(cycles, 1e-9))
        maintenance = terms.battery.maintenance_per_kw * design.battery_kw
        battery = Purchase(site.battery_cost(design), *by_battery[:2], maintenance, life_years)
    if design.added_pv_kw:
        maintenance = terms.pv.maintenance_per_kw * design.added_pv_kw
        pv = Purchase(site.pv_cost(design), *by_pv[:2], maintenance, terms.pv.life_years)
    return Appraisal(design, strategy, replayed, battery, pv, cycles, terms)
