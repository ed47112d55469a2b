from pathlib import Path

import click

from controller.daemon.config_file import check_live
from controller.daemon.daemon import read_primer
from controller.settings import load_settings
from steadywatt.console import arguments
from steadywatt.console.output import print_json


@click.command()
@arguments.config_argument
@arguments.json_option
def command(config: Path, as_json: bool) -> None:
    """Validate CONFIG, with its profiles, secrets and other files. No device is contacted."""
    settings = load_settings(config)
    warnings: list[str] = []
    if settings.devices:
        _, warnings = check_live(config)
        read_primer(settings)
    if "timezone" not in settings.site.model_fields_set:
        warnings.append("site.timezone is not set, so days, months and tariffs follow UTC.")
    for battery in settings.batteries:
        if 0 < battery.min_soc_percent < 1 or battery.max_soc_percent <= 1:
            warnings.append(f"The charge limits of {battery.name} look like fractions; they are percentages.")
        if max(battery.max_charge_kw or 0, battery.max_discharge_kw or 0) > 50 * battery.capacity_kwh:
            warnings.append(f"The power limits of {battery.name} look like watts; they are kW.")
    if as_json:
        print_json({"valid": True, "live": bool(settings.devices), "warnings": warnings})
        return
    for warning in warnings:
        click.echo(f"Warning: {warning}")
    click.echo(f"{config} is valid" + ("." if settings.devices else ", for replays. To run a home, add `devices`."))
