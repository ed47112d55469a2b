"""What the daemon is doing, as plain values for a terminal, a page or a topic. None is unknown."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from controller.daemon.daemon import Daemon


@dataclass(frozen=True)
class Status:
    time_s: float
    state: Literal["controlling", "handed-over", "released", "dry-run"]
    strategy: str
    reason: str
    grid_kw: float | None
    pv_kw: float | None
    load_kw: float | None
    battery_kw: float | None
    soc_percent: float | None
    interval_mean_kw: float | None
    target_kw: float | None  # the mean that this interval is held at, or under
    alarms: list[str]


def status_of(daemon: Daemon) -> Status:
    loop, batteries = daemon.loop, daemon.settings.batteries
    measured, decision = loop.senses.measured, loop.steering.decision
    balance = measured.balance()
    commanding = any(hold.in_force is not None for hold in daemon.links.holds)
    soc_percent = None
    if measured.soc_percent and None not in measured.soc_percent:
        stored = sum(
            b.capacity_kwh * (percent or 0) for b, percent in zip(batteries, measured.soc_percent, strict=True)
        )
        soc_percent = stored / sum(battery.capacity_kwh for battery in batteries)
    target_kw = decision.grid_kw if decision.averaged else decision.peak_kw
    return Status(
        time_s=daemon.clock.now(),
        state="dry-run"
        if daemon.dry_run
        else "handed-over"
        if loop.actions.handed_over
        else "controlling"
        if commanding
        else "released",
        strategy=daemon.settings.control.strategy,
        reason=loop.reason,
        grid_kw=measured.grid_kw,
        pv_kw=_total(measured.generation_kw),
        load_kw=balance.load_kw if balance else None,
        battery_kw=_total(measured.battery_kw),
        soc_percent=soc_percent,
        interval_mean_kw=loop.steering.tracker.mean_grid_kw,
        target_kw=target_kw if loop.setpoints and target_kw < inf else None,
        alarms=daemon.alarms.texts() + daemon.feeds.problems(),
    )


def _total(values: tuple[float | None, ...]) -> float | None:
    return None if not values or None in values else sum(value or 0.0 for value in values)
