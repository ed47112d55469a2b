import pytest

from tests.support.command import steadywatt, steadywatt_json
from tests.support.downloads import save

LINES = ["Zeit;Bezug (kWh);Boiler \x1b[2J (kWh)", *(f"13.03.2024 00:{m};0,25;0,1" for m in ("00", "15", "45"))]


def test_it_writes_the_data_format_and_reports_totals_and_gaps(tmp_path):
    out = tmp_path / "out.csv"
    summary = steadywatt_json("import", save(tmp_path, LINES), "--timezone", "Europe/Berlin", "--out", out)
    assert out.read_text().splitlines()[:2] == ["time,load_kw,import_kw", "2024-03-13T00:00:00+01:00,1,1"]
    assert summary["columns"]["import_kw"]["kwh"] == 0.75
    assert summary["columns"]["import_kw"]["gaps"] == [
        {"from": "2024-03-13T00:30:00+01:00", "to": "2024-03-13T00:45:00+01:00"}
    ]


def test_it_says_what_it_concluded_and_a_files_text_stays_text(tmp_path):
    options = ("--timezone", "UTC", "--out", tmp_path / "out.csv", "--column", "boiler=boiler_kw")
    printed = steadywatt("import", save(tmp_path, LINES), *options, color=True).output
    for phrase in ("semicolons", "decimal comma", "kWh per interval", "0.750 kWh", "boiler_kw from", "in 1 gap"):
        assert phrase in printed
    assert "\x1b" not in printed


def test_it_never_overwrites_an_input(tmp_path):
    path = save(tmp_path, LINES)
    (tmp_path / "link.csv").symlink_to(path)
    result = steadywatt("import", path, "--timezone", "UTC", "--out", tmp_path / "link.csv")
    assert (result.exit_code, path.read_text().splitlines()) == (2, LINES)


@pytest.mark.parametrize(
    "option", [("--timezone", "Mars/Base"), ("--unit", "BTU"), ("--column", "x"), ("--column", "zz=pv")]
)
def test_a_bad_option_is_named_and_nothing_is_written(tmp_path, option):
    result = steadywatt("import", save(tmp_path, LINES), "--timezone", "UTC", "--out", tmp_path / "out.csv", *option)
    assert result.exit_code == 2
    assert option[1].removesuffix("=pv") in result.stderr
    assert not (tmp_path / "out.csv").exists()
