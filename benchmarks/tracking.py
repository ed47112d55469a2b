"""Holding the target, and replay speed.

The three REDD homes (3 s samples) are replayed under T-A-P with a 10 kWh, 5 kW battery, half full, and T at 1.1 times
the home's mean load. A setpoint acts one sample late. The year is the composite home's quarter hours, timed as the
whole `steadywatt simulate` command, best of three.
"""

import subprocess
import sys
import time
from pathlib import Path

from controller.settings import Settings
from drivers.files.data import read_data
from simulators.replay.engine import replay
from simulators.replay.scenario import prepare
from simulators.replay.summary import summarise

BATTERY = {"name": "store", "capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}
CONFIG = Path(__file__).parents[1] / "config/tap-paper.yaml"


def held(path: Path, track_every: str) -> str:
    table = read_data([path], "UTC")
    target_kw = 1.1 * float(table.columns["load_kw"].mean())
    control = {"strategy": "tap", "target_kw": target_kw, "track_every": track_every}
    scenario = prepare(Settings.model_validate({"control": control, "batteries": [BATTERY]}), table)
    summary = summarise(scenario, replay(scenario))
    return f"{summary.on_target:.1%} | {1000 * (summary.peak_kw - target_kw):.0f} W"


def year_s(path: Path) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "steadywatt", "simulate", CONFIG, path], check=True, capture_output=True)
    return time.perf_counter() - began


def run(data: Path) -> str:
    lines = [
        "| Home | Tracking: quarter hours within 50 W | Worst overshoot | `track_every: off` | Worst overshoot |",
        "|---|--:|--:|--:|--:|",
    ]
    for house in (1, 3, 4):
        path = data / f"fast/load_redd_house{house}_3s.csv"
        lines.append(f"| REDD {house} | {held(path, '3s')} | {held(path, 'off')} |")
    seconds = min(year_s(data / "homes/composite_wpuq19_aew.csv") for _ in range(3))
    return "\n".join([*lines, "", f"A year of quarter hours under T-A-P replays in {seconds:.1f} s."])


if __name__ == "__main__":
    print(run(Path(sys.argv[1])))
