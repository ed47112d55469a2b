import subprocess
import sys

import pytest

from controller.settings import load_settings
from tests.support.command import steadywatt, steadywatt_json

CONFIG = """
site: {timezone: UTC}
devices:
  inverter: {profile: sma-hybrid, modbus: {host: 192.0.2.10}}
  meter: {profile: p1, p1: {serial: /dev/ttyUSB0}}
grid: {device: meter}
generators: [{name: pv, device: inverter}]
batteries: [{name: store, device: inverter, capacity_kwh: 100, max_charge_kw: 1, max_discharge_kw: 1}]
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "data.csv").write_text("time,load_kw,pv_kw\n2025-01-01T00:00Z,9,0\n2025-01-01T01:00Z,0.5,4\n")
    (tmp_path / "home.yaml").write_text(CONFIG)
    return tmp_path / "home.yaml"


def test_a_data_file_is_played_and_the_copy_points_at_the_emulator(config):
    flags = ["--data", config.with_name("data.csv"), "--from", "2025-01-01T01:00", "--fault", "inverter:restart"]
    command = [sys.executable, "-m", "steadywatt", "emulate", config, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            advice = next(line for line in emulator.stdout if "steadywatt run" in line)
            copy = advice.split()[-1]
            found = steadywatt_json("probe", copy)
        finally:
            emulator.terminate()
        assert "inverter: restart" in emulator.stdout.read()
    assert emulator.returncode == 0
    assert (found["grid_kw"], found["pv_kw"], found["battery_kw"]) == (-2.5, 4, 1)
    assert load_settings(copy).site.state_dir != load_settings(config).site.state_dir
    assert config.read_text() == CONFIG


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--real", "invertor"], "Did you mean inverter"),
        (["--fault", "meter:dorp"], "Did you mean drop"),
        (["--fault", "meter:drop:5"], "not a duration"),
        (["--from", "1999-01-01"], "does not cover"),
        ([], "it is yours"),
    ],
)
def test_mistakes(config, flags, words):
    mine = config.with_name("home.emulated.yaml")
    mine.write_text("mine")
    result = steadywatt("emulate", config, *flags)
    assert (result.exit_code, words in result.stderr, mine.read_text()) == (2, True, "mine")
