"""The report on one replay or a comparison, and its conclusion, which the terminal prints too."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from controller.core.intervals import interval_means
from simulators.replay.scenario import Scenario
from simulators.studies.compare import FORESIGHT, NO_BATTERY, Run, strategy_name
from steadywatt.console.output import describe_period
from steadywatt.console.summary import UNSERVED_KWH, amount, comparison_rows, flow_rows, remarks, summary_rows
from steadywatt.reports import page
from steadywatt.reports.charts import bar_chart, line_chart
from steadywatt.reports.markup import Html, join

SHOWN_S = 3 * 86400
TERMS = (
    "Grid deviation is the standard deviation of the intervals' mean grid power: the lower, the flatter.",
    "Self-sufficiency is the share of the load that was served without import.",
    "Money is in the currency of the tariff.",
)


def best_strategy(runs: Mapping[str, Run]) -> str:
    """Of those that can be run: the most load served, then the lowest bill, then the lowest peak."""
    summaries = {name: run.summary for name, run in runs.items() if name != FORESIGHT and "spfa-s" not in name}
    ranks = {name: (round(s.unserved_kwh, 1), round(s.cost, 2), round(s.peak_kw, 2)) for name, s in summaries.items()}
    return min(ranks, key=ranks.__getitem__)


def change(run: Run, without: Run) -> str:
    """What the battery did to the bill and the peak."""
    new, old = run.summary, without.summary
    parts = [f"the bill from {amount(old.cost)} to {amount(new.cost)}"] * bool(new.cost or old.cost)
    if amount(old.peak_kw) != amount(new.peak_kw) or not parts:
        parts.append(f"the peak from {amount(old.peak_kw)} to {amount(new.peak_kw)} kW")
    if old.unserved_kwh > UNSERVED_KWH:
        parts.append(f"unserved load from {amount(old.unserved_kwh)} to {amount(new.unserved_kwh)} kWh")
    return f"Against no battery, it takes {' and '.join(parts)}."


def comparison_verdict(scenario: Scenario, runs: Mapping[str, Run]) -> list[str]:
    """A headline, and then sentences."""
    name, without = best_strategy(runs), runs[NO_BATTERY].summary
    best, own = runs[name].summary, strategy_name(scenario.settings)
    if name == NO_BATTERY:
        lines = ["No strategy does better than having no battery."]
    else:
        short = without.unserved_kwh > UNSERVED_KWH
        merit = (
            "serves the most load, at the lowest bill"
            if short
            else "gives the lowest " + ("bill" if without.cost else "peak")
        )
        lines = [f"The strategy {name} {merit}.", change(runs[name], runs[NO_BATTERY])]
    possible = without.cost - runs[FORESIGHT].summary.cost
    if possible > 0.01 and without.unserved_kwh <= UNSERVED_KWH:
        kept = (without.cost - best.cost) / possible
        share = f", and {name} keeps {kept:.0%} of that" * (name != NO_BATTERY)
        lines.append(f"Perfect foresight would save {amount(possible)}{share}.")
    if (extra := runs[own].summary.cost - best.cost) >= 0.01:
        lines.append(f"Your config's {own} costs {amount(extra)} more.")
    peaks = {each: round(run.summary.peak_kw, 2) for each, run in runs.items() if each != FORESIGHT}
    if peaks[lowest := min(peaks, key=peaks.__getitem__)] < 0.95 * peaks[name]:
        lines.append(f"The lowest peak, {amount(peaks[lowest])} kW, comes with {lowest}.")
    return lines + remarks(runs[name].outcome.settings, best, without)


def write_replay_report(path: Path, scenario: Scenario, runs: Mapping[str, Run]) -> None:
    """`runs` begins with no battery."""
    if FORESIGHT in runs:
        title, name, verdict = "Strategies compared", best_strategy(runs), comparison_verdict(scenario, runs)
    else:
        title, name = "What the battery would have done", list(runs)[-1]
        run, without = runs[name], runs[NO_BATTERY]
        saving = without.summary.cost - run.summary.cost
        effect = f"{'saves' if saving > 0 else 'adds'} {amount(abs(saving))}" if saving else "leaves the bill as it is"
        verdict = [f"With {name}, the battery {effect}.", change(run, without)]
        verdict += remarks(run.outcome.settings, run.summary, without.summary)
    blocks = [page.conclusion(*verdict), tiles(runs[name], runs[NO_BATTERY]), *replay_sections(runs, name)]
    if flows := flow_rows(runs[name].outcome):
        blocks.append(
            page.section(
                "Who fed whom", page.table(["Flow", "kWh"], ([f"{a} to {b}", amount(kwh)] for a, b, kwh in flows))
            )
        )
    page.write_page(path, title, subtitle(scenario), *blocks, page.notes("Notes", [*scenario.data.notes, *TERMS]))


def subtitle(scenario: Scenario) -> str:
    names = ", ".join(Path(path).name for path in scenario.data.source.split(", "))
    return f"{names}: {describe_period(scenario.scored, scenario.settings.site.timezone)}"


def tiles(run: Run, without: Run) -> Html:
    new, old = run.summary, without.summary
    return page.figures(
        *[("Bill", amount(new.cost), f"{amount(old.cost)} with no battery")] * bool(new.cost or old.cost),
        ("Peak", f"{amount(new.peak_kw)} kW", f"{amount(old.peak_kw)} with no battery"),
        ("Self-sufficiency", f"{new.self_sufficiency:.0%}", f"{old.self_sufficiency:.0%} with no battery"),
        ("Full cycles", f"{new.cycles:,.1f}", f"{amount(new.storage_loss_kwh)} kWh lost"),
    )


def replay_sections(runs: Mapping[str, Run], featured: str) -> list[Html]:
    """The first run is the baseline."""
    summaries = {name: run.summary for name, run in runs.items()}
    shown = {name: runs[name] for name in (next(iter(runs)), featured, FORESIGHT) if name in runs}
    months = list(summaries[featured].monthly_peaks_kw)
    peaks = {name: [summary.monthly_peaks_kw[month] for month in months] for name, summary in summaries.items()}
    monthly = page.section(
        "Monthly peaks",
        bar_chart(months, {name: peaks[name] for name in shown}, "Highest interval mean, kW", baseline=True),
        *[page.table(["", *peaks], zip(months, *(map(amount, kw) for kw in peaks.values()), strict=True))]
        * (len(runs) > 3),
    )
    figures = page.section("The figures", page.table(["", *summaries], summary_rows(summaries)))
    if FORESIGHT in runs:
        glance = page.table(*comparison_rows(summaries), marked_row=list(runs).index(featured))
        figures = join(page.section("At a glance", glance), figures)
    return [figures, monthly if len(months) > 1 else join(), *_grid_sections(shown, featured)]


def _grid_sections(runs: Mapping[str, Run], featured: str) -> list[Html]:
    means = {name: interval_means(run.outcome.settings, run.outcome.trace) for name, run in runs.items()}
    baseline, zone = next(iter(means.values())), runs[featured].outcome.settings.site.timezone
    count = max(round(SHOWN_S / baseline.step_s), 2)
    first = max(min(int(baseline.columns["grid_kw"].argmax()) - count // 2, len(baseline) - count), 0)
    days = {name: table.rows(first, first + count) for name, table in means.items() if name != FORESIGHT}
    times_s = days[featured].times_s
    grid = {name: table.columns["grid_kw"] for name, table in days.items()}
    stored = {featured: days[featured].columns["stored_kwh"]}
    ordered = {name: np.sort(table.columns["grid_kw"])[::-1] for name, table in means.items()}
    return [
        page.section(
            "Around the highest peak" if len(baseline) > count else "Hour by hour",
            line_chart(times_s, grid, "Grid power, kW; import is positive", timezone=zone, baseline=True),
            line_chart(times_s + baseline.step_s, stored, "Stored energy, kWh", timezone=zone),
        ),
        page.section(
            "How flat the grid is",
            "Every interval, from the highest import to the highest export. A level stretch is a steady grid.",
            line_chart(
                np.linspace(0, 100, len(baseline)), ordered, "Grid power, kW", "Share of the time, %", baseline=True
            ),
        ),
    ]
