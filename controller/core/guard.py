"""The one place where limits apply: charge, power, import and export. Every setpoint passes here."""

from collections.abc import Sequence
from math import isnan

from controller.core.home import Battery, Home
from controller.core.messages import BatteryState, Setpoints, Snapshot, Wish
from controller.core.sharing import share

TOLERANCE_KW = 1e-9


def guard(
    home: Home, snapshot: Snapshot, net_kw: float, loads_on: Sequence[bool], wish: Wish, hours: float
) -> Setpoints:
    """The setpoints nearest to the wish that can stand for `hours`. The batteries' own limits outrank the grid's."""
    if isnan(wish.battery_kw + net_kw):
        raise ValueError("the wish or the net load is not a number")
    states = snapshot.batteries
    take_kw = [battery.can_take_kw(state, hours) for battery, state in zip(home.batteries, states, strict=True)]
    give_kw = [battery.can_give_kw(state, hours) for battery, state in zip(home.batteries, states, strict=True)]
    # A battery left to itself would answer any grid charging by discharging, so the others then do none.
    all_steered = None not in states
    if home.grid_restricted or not all_steered:
        _confine(take_kw, [not (b.grid_charging and all_steered) for b in home.batteries], -net_kw)
        _confine(give_kw, [not (b.grid_export and all_steered) for b in home.batteries], net_kw)

    curtailable_kw = [
        kw if allowed and kw and kw > 0 else 0.0
        for kw, allowed in zip(snapshot.generation_kw, home.curtailable, strict=True)
    ]
    shares = wish.shares_kw and [min(max(kw, -g), t) for kw, g, t in zip(wish.shares_kw, give_kw, take_kw, strict=True)]
    wanted_kw = sum(shares) if shares else wish.battery_kw
    beyond_export_kw = -home.export_limit_kw - net_kw
    total_kw = max(wanted_kw, beyond_export_kw - sum(curtailable_kw), min(beyond_export_kw, 0.0))
    total_kw = max(min(total_kw, home.import_limit_kw - net_kw, sum(take_kw)), -sum(give_kw))
    if not shares or abs(total_kw - wanted_kw) > TOLERANCE_KW:
        shares = _as_one(home, states, total_kw, take_kw, give_kw)

    floor_kw = min(max(wish.curtail_to_kw, -home.export_limit_kw), home.import_limit_kw)
    curtail_kw = floor_kw - net_kw - total_kw
    if curtail_kw > 0 and home.grid_restricted:
        from_surplus_kw = sum(
            kw for kw, b in zip(shares, home.batteries, strict=True) if kw > 0 and not b.grid_charging
        )
        curtail_kw = min(curtail_kw, -net_kw - from_surplus_kw) if from_surplus_kw else curtail_kw
    curtailed = share(curtail_kw, curtailable_kw, curtailable_kw) if curtail_kw > 0 else [0.0] * len(curtailable_kw)

    through = wish.through_kw and [
        _through_kw(*arguments, hours)
        for arguments in zip(home.batteries, states, shares, wish.through_kw, strict=True)
    ]
    return Setpoints(shares, curtailed, loads_on, through)


def _confine(limits_kw: list[float], confined: list[bool], allowed_kw: float) -> None:
    """Scales the confined batteries' limits so that together they stay within the home's own surplus or shortfall."""
    together_kw = sum(kw for kw, applies in zip(limits_kw, confined, strict=True) if applies)
    if together_kw > max(allowed_kw, 0.0):
        for i, applies in enumerate(confined):
            limits_kw[i] *= max(allowed_kw, 0.0) / together_kw if applies else 1.0


def _as_one(
    home: Home, states: Sequence[BatteryState | None], total_kw: float, take_kw: list[float], give_kw: list[float]
) -> list[float]:
    """All go the same way, in proportion to their room or charge, so that they fill and empty together."""
    if len(states) == 1:
        return [total_kw]
    pairs = list(zip(home.batteries, states, strict=True))
    if total_kw >= 0:
        return share(
            total_kw, take_kw, [(b.max_kwh - s.stored_kwh) / b.charge_efficiency if s else 0.0 for b, s in pairs]
        )
    charges = [(s.stored_kwh - b.min_kwh) * b.discharge_efficiency if s else 0.0 for b, s in pairs]
    return [0.0 - kw for kw in share(-total_kw, give_kw, charges)]


def _through_kw(battery: Battery, state: BatteryState | None, kw: float, wanted_kw: float, hours: float) -> float:
    """Power that goes in and out at once uses up both power limits, and its losses drain the store."""
    if state is None:
        return 0.0
    limits = [wanted_kw, battery.max_charge_kw - max(kw, 0), battery.max_discharge_kw + min(kw, 0)]
    loss_per_kw = (1 / battery.discharge_efficiency - battery.charge_efficiency) * hours
    if loss_per_kw > 0:
        gain_kwh = (kw * battery.charge_efficiency if kw > 0 else kw / battery.discharge_efficiency) * hours
        limits.append((state.stored_kwh + gain_kwh - battery.min_kwh) / loss_per_kw)
    return max(min(limits), 0.0)
