"""A replay's figures as a table, with the remarks that an owner should not miss."""

from collections.abc import Callable, Mapping

from controller.settings import Settings
from simulators.replay.summary import Summary
from steadywatt.console.output import print_table

ROWS: dict[str, Callable[[Summary], str]] = {
    "Bill": lambda s: f"{s.cost:,.2f}",
    "  of which demand charge": lambda s: f"{s.demand_cost:,.2f}",
    "Peak, kW": lambda s: f"{s.peak_kw:,.2f}",
    "Grid deviation, kW": lambda s: f"{s.grid_deviation_kw:,.2f}",
    "Import, kWh": lambda s: f"{s.import_kwh:,.1f}",
    "Export, kWh": lambda s: f"{s.export_kwh:,.1f}",
    "Curtailed, kWh": lambda s: f"{s.curtailed_kwh:,.1f}",
    "Unserved load, kWh": lambda s: f"{s.unserved_kwh:,.1f}",
    "Self-sufficiency": lambda s: f"{s.self_sufficiency:.0%}",
    "Storage losses, kWh": lambda s: f"{s.storage_loss_kwh:,.2f}",
    "Full cycles": lambda s: f"{s.cycles:,.1f}",
}


def print_summaries(summaries: Mapping[str, Summary]) -> None:
    """One column each. A row of nothing but zeros is left out."""
    rows = [[label, *(cell(summary) for summary in summaries.values())] for label, cell in ROWS.items()]
    print_table(["", *summaries], [row for row in rows if any(cell.strip("-0.%") for cell in row[1:])])


def remarks(settings: Settings, summary: Summary, without: Summary) -> list[str]:
    lines = []
    if summary.on_target is not None:
        lines.append(f"{summary.on_target:.1%} of the intervals were within 50 W of the target.")
    if summary.cost == without.cost == 0:
        lines.append("There are no prices. Add a `tariff`, or `buy` and `sell` columns, to see the bill.")
    elif summary.cost > without.cost and settings.control.strategy == "tap":
        lines.append(
            "The bill is higher than with no battery: T-A-P flattens demand and ignores prices. Try `planner`."
        )
    start_kwh = sum(b.capacity_kwh * b.initial_soc_percent / 100 for b in settings.batteries)
    if abs(summary.final_stored_kwh - start_kwh) > 0.02 * summary.load_kwh:
        lines.append(
            f"Stored energy went from {start_kwh:.1f} to {summary.final_stored_kwh:.1f} kWh, which the bill ignores."
        )
    if summary.unserved_kwh > 0.05:
        lines.append("Unserved load was switched off or did not fit under import_limit_kw. It is not in the bill.")
    return lines
