"""Settles what each series is where its name leaves doubt, and which to use where several are the same thing."""

from datetime import tzinfo

import numpy as np

from drivers.files.exports.hints import PRICES
from drivers.files.exports.series import Series
from drivers.files.exports.sheet import quote
from drivers.files.exports.words import TOTAL, plain, says

KINDS = ("energy", "counter", "power", "price")  # the most trusted first
MARKETS = {
    "Berlin": "deutschland germany de", "Luxembourg": "luxemburg luxembourg lu", "Amsterdam": "niederlande netherlands nl",
    "Brussels": "belgien belgium be", "Vienna": "osterreich austria at", "Paris": "frankreich france fr",
    "Zurich": "schweiz switzerland ch", "Warsaw": "polen poland pl", "Prague": "tschechien czechia cz",
    "Copenhagen": "danemark denmark dk1", "Oslo": "norwegen norway no1", "Stockholm": "schweden sweden se3",
    "Rome": "italien italy", "Ljubljana": "slowenien slovenia", "Budapest": "ungarn hungary", "Helsinki": "finland fi",
}  # fmt: skip


def settle_roles(found: list[Series], zone: tzinfo | None, notes: list[str]) -> None:
    def having(*roles: str) -> list[Series]:
        return [series for series in found if series.role.removesuffix("_kw") in roles]

    def assume(series: Series, role: str, why: str) -> None:
        series.role = role
        notes.append(f"{series.source}: Assumed that {quote(series.label)} is {role}: {why} (see --column).")

    open_to_doubt = [series for series in found if not series.own and not series.chosen]
    for series in open_to_doubt:
        if (
            series.role in ("export", "discharge", "charge", "use", "load", "make", "pv")
            and _share_below_zero(series) > 0.98
        ):
            series.values = -series.values
        if not series.role and series.night_ratio(zone) < 0.02 and _share_below_zero(series) < 0.02:
            assume(series, "export" if _is_export(series, having("import", "use")) else "pv", "it is zero at night")
        elif (
            series.role in ("", "use", "import")
            and _share_below_zero(series) > 0.02
            and not having("export", "import")[series.role == "import" :]
        ):
            assume(series, "grid", "it has negative values, taken as export")
        elif not series.role:
            assume(series, "use", "nothing says otherwise")
            notes[-1] = notes[-1].replace(" is use:", " is consumption:")
    if not having("import", "use", "load", "grid"):
        for series in having("export"):
            # Some say "feed in" of what is fed into the home.
            if series in open_to_doubt and "feed in" in plain(series.label) and series.night_ratio(zone, 20) > 0.25:
                assume(series, "import", "despite its name, it flows after dark")
    for series in having("make"):
        metered = not having("export", "grid") or (len(having("use")) > 0 and not having("export", "import"))
        series.role = "export" if metered and _is_export(series, having("use", "import"), found) else "pv"
    has_import = bool(having("import"))
    for series in having("use"):
        outflow = having("export") or having("pv")
        behind = bool(having("pv")) and _coincidence(having("use", "load"), outflow[0]) > 0.98
        beside_meter = any(other.source == series.source for other in having("import"))
        series.role = "load" if beside_meter or (behind and (not has_import or series.part == "")) else "import"
    if not having("sell"):
        for series in open_to_doubt:
            series.role = "price" if series.role == "buy" else series.role


def _share_below_zero(series: Series) -> float:
    size = np.nansum(np.abs(series.values))
    return float(-np.nansum(np.minimum(series.values, 0)) / size) if size else 0.0


def _is_export(series: Series, drawn: list[Series], others: list[Series] | None = None) -> bool:
    """A meter seldom counts both ways at once, whereas a home uses power all the while that its panels make it."""
    if any(other.role == "pv" for other in others or ()):
        return bool(drawn)
    together = [other for other in drawn if other.source == series.source]
    return _coincidence(together, series) < 0.98 if others and together else _coincidence(drawn, series) < 0.1


def _coincidence(drawn: list[Series], made: Series) -> float:
    """The share of the time with output in which something is drawn as well."""
    if not drawn:
        return np.nan
    values = np.array([series.over(made.starts_s, made.ends_s) for series in drawn])
    rows = (made.values > 0) & ~np.isnan(values).all(axis=0)
    return float(np.mean(np.nansum(values, axis=0)[rows] > 0)) if rows.any() else 0.0


def choose(rivals: list[Series], zone: tzinfo | None, notes: list[str]) -> list[Series]:
    """Of one sheet's series with the same role, those that add up to it."""
    if len(rivals) == 1 or rivals[0].chosen:
        return rivals
    if rivals[0].role in PRICES:
        market = MARKETS.get(str(zone).rpartition("/")[2], "").split()
        home = [series for series in rivals if set(market) & set(plain(series.label).split())]
        gross = [series for series in rivals if {"inc", "incl", "brutto"} & set(plain(series.label).split())]
        return _assumed((home or gross or rivals)[0], rivals, notes)
    known = {kind: sum(series.known_s for series in rivals if series.kind == kind) for kind in KINDS}
    kind = next(kind for kind in KINDS if known[kind] >= 0.8 * max(series.known_s for series in rivals) and known[kind])
    rivals = [series for series in rivals if series.kind == kind]
    extras = [series for series in rivals if series.part == "extra"]
    wholes = [series for series in rivals if not series.part]
    first_part = next((series.part for series in rivals if series.part not in ("", "extra")), None)
    parts = [series for series in rivals if series.part == first_part]
    if not wholes:
        return parts + extras
    if take_turns(wholes + parts):
        return wholes + parts + extras
    largest = max(wholes, key=lambda series: (round(abs(series.kwh), 6), says(TOTAL, series.label)))
    if abs(largest.kwh) < 0.9 * abs(sum(series.kwh for series in parts)):
        return parts + extras
    rest = sum(series.kwh for series in wholes) - largest.kwh
    explained = len(wholes) == 1 or abs(rest - largest.kwh) <= 0.01 * abs(largest.kwh)
    return ([largest] if explained else _assumed(largest, wholes, notes)) + extras


def take_turns(group: list[Series]) -> bool:
    """True of registers such as day and night, of which only one has a value at a time."""
    return all(
        np.mean(~np.isnan(one.values) & ~np.isnan(other.over(one.starts_s, one.ends_s))) < 0.02
        for at, one in enumerate(group)
        for other in group[at + 1 :]
    )


def _assumed(best: Series, rivals: list[Series], notes: list[str]) -> list[Series]:
    others = [quote(series.label) for series in rivals if series is not best]
    more = f" or {len(others) - 2} more" * (len(others) > 2)
    notes.append(
        f"{best.source}: Assumed {quote(best.label)} for {best.role}, not {', '.join(others[:2])}{more} (see --column)."
    )
    return [best]
