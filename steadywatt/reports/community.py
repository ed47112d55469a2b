"""The tables, the conclusion and the report of `community simulate`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from simulators.community.results import Figures, Result
from simulators.community.street import Street
from steadywatt.console.output import describe_period
from steadywatt.reports import page
from steadywatt.reports.charts import bar_chart, line_chart

Results = Mapping[str, Result]
Rows = list[list[str]]
ROUNDING = 0.01
LONGEST_DETAIL_S = 15 * 86400
PUBLIC_GRID = "Shared energy crosses the public grid, and local rules decide how it is billed."
TERMS = (
    "utility: no generators or batteries. no-sharing: each home uses its own. sharing: they share. sharing-backup: "
    "they also have the shared battery, whose account is part of the total.",
    "A request is an interval in which a home lacks energy of its own. Satisfied: the community met it in full.",
    "A saving is against no-sharing, with unserved energy counted at the home's highest price.",
    "Costs leave out what the equipment costs, and any grid fees or taxes on shared energy.",
    "In an outage the homes are taken to be joined as an island, which needs wiring and inverters made for that.",
    PUBLIC_GRID,
)


def _number(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}"


def _satisfied(figures: Figures) -> str:
    return f"{figures.satisfied_requests / figures.requests:.0%}" if figures.requests else ""


def scenario_table(results: Results) -> tuple[list[str], Rows]:
    rows = []
    for name, result in results.items():
        total = result.total
        energies = (total.import_kwh, total.export_kwh, total.given_kwh, total.unserved_kwh)
        rows.append([name, _number(total.cost, 2), *(_number(kwh, 1) for kwh in energies), _satisfied(total)])
    return ["Scenario", "Cost", "Bought\nkWh", "Sold\nkWh", "Shared\nkWh", "Unserved\nkWh", "Requests\nsatisfied"], rows


def home_table(results: Results) -> tuple[list[str], Rows]:
    rows = []
    for name, home in results["sharing-backup"].homes.items():
        alone = results["no-sharing"].homes.get(name)
        money = [_number(alone.cost, 2) if alone else "", _number(home.cost, 2), _number(home.saving, 2)]
        rows.append([name, *money, _number(home.given_kwh, 1), _number(home.received_kwh, 1), _satisfied(home)])
    return ["Home", "Cost\nalone", "Cost\nsharing", "Saving", "Gave\nkWh", "Got\nkWh", "Requests\nsatisfied"], rows


def verdict(street: Street, results: Results) -> list[str]:
    utility, alone, sharing, backed = (result.total for result in results.values())
    backups = [house.name for house in street.houses if house.is_backup]
    lines = [
        f"Sharing takes the cost from {alone.cost:z,.2f} to {sharing.cost:z,.2f}"
        + (f", and the backup takes it to {backed.cost:z,.2f}." if backups else "."),
        f"With no generators or batteries at all it is {utility.cost:z,.2f}.",
    ]
    if backups:
        own = [results["sharing-backup"].homes[name] for name in backups]
        cost, stored_kwh = sum(each.cost for each in own), sum(each.final_stored_kwh for each in own)
        lines.append(
            f"The backup's own account is part of the cost: it costs {cost:z,.2f}, and ends with {stored_kwh:,.0f} kWh."
        )
    else:
        lines.append("There is no backup, so sharing-backup is the same as sharing.")
    if street.grid.columns["outage"].any():
        lines.append(
            f"In the outages, {alone.unserved_kwh:z,.1f} kWh goes unserved without sharing, and "
            f"{backed.unserved_kwh:z,.1f} kWh with it{' and the backup' * bool(backups)}. "
            "A home's saving counts what it would have gone without, at its highest price."
        )
    losers = {
        name
        for scenario in ("sharing", "sharing-backup")
        for name, home in results[scenario].homes.items()
        if home.saving < -ROUNDING and name not in backups
    }
    if losers:
        lines.append(f"Worse off than without sharing: {', '.join(sorted(losers)[:10])}. Check their stored_price.")
    else:
        lines.append("No home is worse off than without sharing.")
    if backed.owed:
        lines.append(f"Top-ups of {backed.owed:,.2f} are still owed, to be paid out of later savings.")
    return lines


def _supply_chart(street: Street, results: Results) -> str:
    grid = street.grid
    per_point = (
        round(86400 / grid.step_s) if grid.end_s - grid.start_s > LONGEST_DETAIL_S else round(3600 / grid.step_s)
    )
    firsts = np.arange(0, len(grid), max(per_point, 1))
    lengths = np.diff(firsts, append=len(grid))
    series = {name: np.add.reduceat(result.import_kw, firsts) / lengths for name, result in results.items()}
    label = f"Mean of each {'day' if per_point * grid.step_s > 7200 else 'hour'}, kW"
    return line_chart(grid.times_s[firsts], series, label, timezone=street.timezone, baseline=True)


def write_community_report(path: Path, street: Street, results: Results) -> None:
    alone, total = results["no-sharing"].total, results["sharing-backup"].total
    costs = {"Cost": [result.total.cost for result in results.values()]}
    homes = sum(not house.is_backup for house in street.houses)
    page.write_page(
        path,
        f"A community of {homes} home{'s' * (homes > 1)}",
        describe_period(street.grid, street.timezone),
        page.conclusion(*verdict(street, results)),
        page.figures(
            ("Cost", _number(total.cost, 2), f"{alone.cost:z,.2f} without sharing"),
            ("Shared", f"{total.given_kwh:,.0f} kWh", f"of a load of {total.load_kwh:,.0f} kWh"),
            ("Bought from the utility", f"{total.import_kwh:,.0f} kWh", f"{alone.import_kwh:,.0f} without sharing"),
            (
                "Requests satisfied",
                _satisfied(total) or "none made",
                f"{total.satisfied_requests:,} of {total.requests:,}",
            ),
        ),
        page.section(
            "The four scenarios", bar_chart(list(results), costs, "Cost"), page.table(*scenario_table(results))
        ),
        page.section("What the utility supplies", _supply_chart(street, results)),
        page.section("Each home", page.table(*home_table(results))),
        page.notes("Notes", [*street.notes, *TERMS]),
    )
