import csv
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from controller.community.settings import load_community
from tests.support.command import steadywatt, steadywatt_json
from tests.support.mosquitto import mosquitto

CONFIG = Path(__file__).parents[3] / "config"


def test_the_papers_community(tmp_path):
    report, transfers = tmp_path / "report.html", tmp_path / "transfers.csv"
    result = steadywatt_json(
        "community", "simulate", CONFIG / "community.yaml", "--report", report, "--transfers", transfers
    )
    scenarios = result["scenarios"]
    utility, alone, sharing, backed = (
        scenarios[name] for name in ("utility", "no-sharing", "sharing", "sharing-backup")
    )
    assert utility["cost"] > alone["cost"] > sharing["cost"] > backed["cost"]
    assert 0 == utility["satisfied_requests"] < sharing["satisfied_requests"] < backed["satisfied_requests"]
    assert alone["unserved_kwh"] > sharing["unserved_kwh"] > backed["unserved_kwh"]
    assert (len(utility["homes"]), utility["load_kwh"]) == (20, pytest.approx(7 * 77, rel=0.01))  # its Table 7
    for name, home in alone["homes"].items():
        assert max(sharing["homes"][name]["cost"], backed["homes"][name]["cost"]) <= home["cost"]
    given = Counter()
    for row in csv.DictReader(transfers.read_text().splitlines()):
        given[row["from"]] += int(row["wh"])
    assert given == Counter({name: round(1000 * home["given_kwh"]) for name, home in backed["homes"].items()})
    assert "crosses the public grid" in report.read_text()


def test_a_home_may_be_its_own_config_file(tmp_path):
    config = tmp_path / "street.yaml"
    config.write_text(f"price: 0.1\nsimulation: {{days: 1}}\nhomes: [{{name: a, config: {CONFIG / 'home.yaml'}}}, b]")
    output = steadywatt("community", "simulate", config).output
    assert "b: Energy from the utility costs nothing" in output and "There is no backup" in output


@pytest.mark.parametrize(
    ("action", "text", "message"),
    [
        ("simulate", "site: {}", "lists no homes"),
        ("simulate", "homes: [a]", "price is missing"),
        ("simulate", "price: market\nhomes: [a]", "line 1, price"),
        ("simulate", "price: 1\nhomes: [a, a]", "a is taken"),
        ("simulate", "price: 1\nhomes: [a/#]", "MQTT topic"),
        ("simulate", "price: 1\nhomes: [a]\ninterval: 7m", "divide a day"),
        ("simulate", "price: 1\nhomes: [{name: a, count: 9999}]", "the limit is"),
        ("simulate", "price: 1\nhomes: [{name: a, data: gone.csv}]", "gone.csv"),
        ("simulate", "price: 1\nhomes: [{name: a, config: {bateries: []}}]", "Did you mean batteries"),
        ("simulate", "price: 1\nhomes: [a]\nsimulation: {outages: [{start: noon, lasts: 1h}]}", "not a time"),
        ("run", "price: 1\nhomes: [a]", "needs an MQTT broker"),
        ("ledger", "price: 1\nhomes: [a]", "no ledger yet"),
    ],
)
def test_mistakes_are_named(tmp_path, action, text, message):
    (config := tmp_path / "street.yaml").write_text(text)
    result = steadywatt("community", action, config)
    assert result.exit_code == 2 and message in result.output and str(tmp_path) in result.output


def test_the_live_example_runs_alone_on_its_ledger_and_stops_cleanly(tmp_path):
    config = tmp_path / "live.yaml"
    with mosquitto() as port:
        config.write_text((CONFIG / "community-live.yaml").read_text().replace("1883", str(port)))
        assert load_community(config).mqtt.port == port
        command = [sys.executable, "-m", "steadywatt", "community", "run", config]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                assert "Aggregating 3 homes" in process.stderr.readline()
                assert "already running" in steadywatt("community", "run", config).output
                assert steadywatt_json("community", "ledger", config) == {"accounts": {}}
            finally:
                process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
