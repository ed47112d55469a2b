"""Fault schedules.

The real daemon and drivers run on a virtual clock against the emulator, for 10 minutes per seed, with each of the ten
battery profiles and two batteries described in place. Meter and battery suffer delays, drops, lost replies, garbage,
exception replies, frozen values, refused and ignored writes, and restarts. The daemon is killed just before a randomly
chosen write, and started again from its state folder as it was. Once the battery has been reachable for 70 s it must
be released, or under control with a live meter, and not forced past a charge, power or import limit. At the end the
owner's settings must be back and every committed interval must be in the database.
"""

import logging
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.support.fault_schedules import run_schedule

SCHEDULES = 1000


def attempt(seed: int) -> Counter | str:
    logging.disable(logging.CRITICAL)
    try:
        return run_schedule(seed)
    except AssertionError as broken:
        return str(broken)


def run(data: Path) -> str:
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(attempt, range(SCHEDULES), chunksize=10))
    broken = [result for result in results if isinstance(result, str)]
    counts = sum((result for result in results if isinstance(result, Counter)), Counter())
    figures = (
        SCHEDULES,
        counts["faults"],
        counts["kills"],
        counts["checks under control"],
        counts["intervals"],
        len(broken),
    )
    header = "| Schedules | Faults | Kills | Checks while under control | Intervals committed | Promises broken |"
    return "\n".join(
        [header, "|--:" * 6 + "|", f"| {' | '.join(f'{n:,}' for n in figures)} |", *(f"\n- {text}" for text in broken)]
    )


if __name__ == "__main__":
    print(run(Path(sys.argv[1])))
