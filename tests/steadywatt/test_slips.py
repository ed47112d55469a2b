"""Mistakes that people make on the command line."""

from pathlib import Path

import pytest

from tests.support.command import steadywatt, steadywatt_json

CONFIG = Path(__file__).parents[2] / "config"
METER = "time,import_kw,export_kw\n" + "".join(
    f"2025-06-01T{hour:02}:00Z,{int(not 9 < hour < 15)},{2 * (9 < hour < 15)}\n" for hour in range(24)
)


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (("simulate", "year.csv", CONFIG / "home.yaml"), "config first"),
        (("simulate", CONFIG / "home.yaml", "tap-suny"), "Did you mean tap-sunny?"),
        (("simulat",), "Did you mean simulate?"),
        (("check", CONFIG / "community.yaml"), "a community's file"),
        (("import", "year.csv", "--out", "home.yaml"), "End its name in .csv"),
        (("simulate", CONFIG / "home.yaml", "tap-sunny", "--report", "year.csv"), "End its name in .html"),
    ],
)
def test_a_slip_is_named_and_nothing_is_overwritten(tmp_path, monkeypatch, args, words):
    monkeypatch.chdir(tmp_path)
    Path("year.csv").write_text(METER)
    result = steadywatt(*args)
    assert result.exit_code == 2 and words in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [METER]


@pytest.mark.parametrize(
    ("old", "new"), [("buy: 0.30", "buy: 30"), ("kwh: 13.2", "kwh: 13200"), ("target_kw: 2.5", "target_kw: 250")]
)
def test_check_warns_of_a_value_in_another_unit(tmp_path, old, new):
    assert steadywatt_json("check", CONFIG / "home.yaml")["warnings"] == []
    (tmp_path / "home.yaml").write_text((CONFIG / "home.yaml").read_text().replace(old, new))
    assert len(steadywatt_json("check", tmp_path / "home.yaml")["warnings"]) == 1


def test_pv_is_not_sized_from_an_export_that_stands_in_for_it(tmp_path):
    (tmp_path / "meter.csv").write_text(METER)
    (tmp_path / "home.yaml").write_text("tariff: {buy: 0.3, sell: 0.3}")
    steadywatt_json("import", tmp_path / "meter.csv", "--out", tmp_path / "year.csv")
    result = steadywatt_json("size", tmp_path / "home.yaml", tmp_path / "year.csv")
    assert result["added_pv_kw"] == 0 and any("no PV data" in note for note in result["notes"])


def test_with_no_prices_plan_aims_at_the_peak():
    result = steadywatt_json("plan", CONFIG / "tap-paper.yaml", "tap-sunny")
    assert result["peak_kw"] == pytest.approx(result["no_battery"]["peak_kw"] - 2.5)
