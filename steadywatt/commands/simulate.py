from dataclasses import asdict
from pathlib import Path

import click

from controller.settings import load_settings
from drivers.files.data import write_data
from simulators.replay.engine import replay
from simulators.replay.scenario import prepare
from simulators.replay.summary import summarise
from steadywatt.console import arguments
from steadywatt.console.output import describe_period, print_json, print_table, progress_bar
from steadywatt.console.summary import print_summaries, remarks


@click.command()
@arguments.config_argument
@arguments.data_argument
@arguments.from_option
@arguments.trace_option
@arguments.json_option
def command(config: Path, data: tuple[Path, ...], start: str | None, trace: Path | None, as_json: bool) -> None:
    """Replay DATA through the controller that CONFIG describes.

    DATA is one or more data files or exports, or a generated home: tap-sunny, tap-cloudy, tap-overcast, tap-rainy,
    pfa-winter, pfa-spring, pfa-summer or pfa-autumn.
    """
    arguments.refuse_overwriting(trace, config, *data)
    settings = load_settings(config)
    zone = settings.site.timezone
    scenario = prepare(settings, arguments.load_data(settings, data), arguments.parse_time(start, zone))
    settings = scenario.settings
    with progress_bar("Replaying") as progress:
        outcome = replay(scenario, progress=progress)
    summary = summarise(scenario, outcome)
    without = summarise(scenario, replay(scenario, settings.with_control(strategy="none")))
    flows = [(a.name(settings), b.name(settings), kwh) for (a, b), kwh in sorted(outcome.flows_kwh.items())]
    if trace:
        write_data(trace, outcome.trace, zone)
    if as_json:
        listed = [{"from": source, "to": sink, "kwh": kwh} for source, sink, kwh in flows]
        print_json(asdict(summary) | {"no_battery": asdict(without), "flows": listed, "notes": scenario.data.notes})
        return
    click.echo("\n".join([describe_period(scenario.scored, zone), *scenario.data.notes]))
    print_summaries({"no battery": without, settings.control.strategy: summary})
    if flows:
        print_table(["From", "To", "kWh"], [(source, sink, f"{kwh:,.2f}") for source, sink, kwh in flows], 2)
    for remark in remarks(outcome.settings, summary, without):
        click.echo(remark)
