"""The best schedule there is, with a proof or else a bound on what it may miss."""

from dataclasses import replace
from time import monotonic

import numpy as np

from controller.planning.solvers.problem import Problem
from controller.planning.solvers.schedule import Schedule, idle_kwh, settle
from controller.planning.solvers.single import Single
from controller.planning.solvers.sweep import sweep
from drivers.files.table import Floats

TIME_LIMIT_S = 10.0
MOST_ROWS_FOR_BINARIES = 5000  # beyond this HiGHS proves nothing within the default time limit
TOLERANCE = 1e-6  # as a share of the money that changes hands


def exact(problem: Problem, time_limit_s: float | None = None) -> Schedule:
    deadline = monotonic() + (TIME_LIMIT_S if time_limit_s is None else time_limit_s)
    if problem.peaks or len(problem.stores) > 1:
        schedule = by_highs(problem, deadline, time_limit_s is not None or len(problem) <= MOST_ROWS_FOR_BINARIES)
    elif problem.stores:
        stored_kwh, gap = sweep(Single.of(problem, 0, idle_kwh(problem)), deadline)
        schedule = replace(settle(problem, stored_kwh[None]), gap=gap)
    else:
        schedule = settle(problem, idle_kwh(problem))
    if (schedule.gap or 0.0) <= 2 * _tolerance(problem):
        return replace(schedule, gap=0.0)
    note = f"The time limit cut the proof short: the best schedule may cost up to {schedule.gap:.3g} less."
    return replace(schedule, notes=(note,))


def by_highs(problem: Problem, deadline: float = np.inf, binaries: bool = True) -> Schedule:
    """The linear programme first. Only if its solution cannot be carried out at that cost do binaries come in."""
    from controller.planning.solvers.programme import Programme

    guess = _swept(problem, idle_kwh(problem), None, deadline=0.0)
    programme, tolerance = Programme(problem, guess), _tolerance(problem)
    (stored_kwh, ceilings_kw), bound = programme.relaxed()
    best = settle(problem, stored_kwh, ceilings_kw)
    if programme.switches and (best.objective > bound + tolerance or _strays(problem, stored_kwh)):
        swept = _swept(problem, stored_kwh, ceilings_kw, deadline)
        best = swept if swept.objective < best.objective or _strays(problem, stored_kwh) else best
    seconds = deadline - monotonic() if binaries and programme.switches else 0.0
    if seconds > 0 and best.objective > bound + tolerance:
        solution, proven = programme.switched(seconds, tolerance)
        bound = max(bound, proven)
        if solution:
            best = min(best, settle(problem, *solution), key=lambda s: s.objective)
    return replace(best, gap=max(best.objective - bound, 0.0))


def _swept(problem: Problem, stored_kwh: Floats, ceilings_kw: Floats | None, deadline: float) -> Schedule:
    """Each battery in turn gets its best schedule, given those of the others."""
    stored_kwh = stored_kwh.copy()
    for index in range(len(problem.stores)):
        stored_kwh[index], _ = sweep(Single.of(problem, index, stored_kwh, ceilings_kw), deadline)
    return settle(problem, stored_kwh, ceilings_kw)


def _strays(problem: Problem, stored_kwh: Floats) -> bool:
    """Whether a battery that started outside its limits ever moves further from them."""
    for (battery, initial_kwh, _), levels in zip(problem.stores, stored_kwh, strict=True):
        levels = np.append(initial_kwh, levels)
        for beyond_kwh in (battery.min_kwh - levels, levels - battery.max_kwh):
            if np.diff(np.maximum(beyond_kwh, 0.0)).max() > 1e-7:
                return True
    return False


def _tolerance(problem: Problem) -> float:
    capacity_kwh = sum(store.battery.capacity_kwh for store in problem.stores)
    price = np.maximum(abs(problem.buy), abs(problem.sell))
    turnover = price @ abs(problem.net_kw) * problem.hours + price.max() * capacity_kwh
    if problem.peaks:
        turnover += problem.peaks.charge_per_kw * abs(problem.net_kw).max()
    return float(TOLERANCE * max(turnover, 1e-3))
