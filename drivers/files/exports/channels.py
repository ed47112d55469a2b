"""Splits a sheet's columns into channels: one for each column of numbers, and for each register or sensor in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from drivers.errors import InputError
from drivers.files.exports import numbers, words
from drivers.files.exports.hints import PRICES, Hints
from drivers.files.exports.layout import Column, Layout
from drivers.files.exports.sheet import quote
from drivers.files.exports.wall_clock import Rows
from drivers.files.exports.words import Unit, plain, role_of, says, unit_of
from drivers.files.table import Floats

MAX_CHANNELS = 500
OWN_NAMES = ("load_kw", "pv_kw", "import_kw", "export_kw", "grid_kw", *PRICES)


@dataclass
class Channel:
    label: str
    role: str  # empty if nothing says; a name of the data format if `own`
    unit: Unit | None
    part: str
    rows: Rows
    values: Floats
    own: bool = False  # a column of the data format, to be taken as it is
    chosen: bool = False  # the owner gave its role


def find_channels(
    layout: Layout, columns: list[Column], wall_s: Floats, hints: Hints, notes: list[str]
) -> list[Channel]:
    timed = np.flatnonzero(~np.isnan(wall_s))
    section = _sections(layout, wall_s)
    if len(timed) < len(wall_s):
        rows = timed.tolist()
        columns = [Column(column.name, [column.cells[row] for row in rows]) for column in columns]
        section = [Column(column.name, [column.cells[row] for row in rows]) for column in section]
    own = _own_names(columns, layout.heading)
    measured = [c for c in columns if c.name in own or (c.mostly(numbers.is_number) and not _is_label(c))]
    texts = [column for column in columns if column not in measured]
    context = [
        column.cells[0] for column in texts if len(set(column.cells)) == 1 and not says(words.REMARK, column.name)
    ]
    keys = _keys([*section, *texts], wall_s[timed])
    if any(unit_of(column.name) or says(words.VALUE, column.name) for column in measured):
        measured = [
            c
            for c in measured
            if unit_of(c.name) or says(words.VALUE, c.name) or role_of(c.name) or _hinted(c.name, hints)
        ]
    groups = _groups(keys, len(timed))
    sensors = {"entity id", "type"} <= {plain(column.name) for column in texts}
    channels = []
    for column, read in _read_columns(measured, hints, any("semicolons" in note for note in notes), notes):
        _report_unreadable(column, read, [layout.lines[row] for row in timed] if read.unreadable else [], own, notes)
        _zero_where_unused(read.values, texts, notes)
        for key, at in groups.items():
            channel = _describe(column.name, key, context, layout.title, timed[at], read.values[at], read.unit)
            if section and channel.role != "other":  # the column's name is only that of the first section
                channel = replace(channel, role=role_of(key[0]))
            if column.name in own and not key:
                channel = replace(channel, role=own[column.name], own=True, part="")
            channels.append(replace(channel, part="sensor") if sensors else channel)
    return [channel for channel in channels if channel.own or not np.isnan(channel.values).all()]


def _hinted(name: str, hints: Hints) -> bool:
    return any(wanted.casefold() in name.casefold() for wanted in hints.columns)


def _own_names(columns: list[Column], heading: str) -> dict[str, str]:
    """The columns of the data format. `consumption_kw` without any of its standard names is somebody else's."""
    names = {c.name: c.name.lower() if c.name.lower() in OWN_NAMES else c.name for c in columns}
    own = {name: known for name, known in names.items() if words.is_own_name(known)}
    if set(own.values()) <= set(PRICES):
        return own if len(own) == len(names) and re.match(r"(?i)time\b", heading) else {}
    foreign = any(role_of(name) in ("use", "import") for name in own)
    return {} if foreign and not set(own.values()) & set(OWN_NAMES) else own


def _is_label(column: Column) -> bool:
    """Meter numbers and quality codes are no measurements."""
    name = column.name
    is_substitute = plain(name).startswith("ersatzwert")
    return is_substitute or (not unit_of(name) and (says(words.IDENTITY, name) or says(words.REMARK, name)))


def _sections(layout: Layout, wall_s: Floats) -> list[Column]:
    """Where headings between the rows switch from one flow to another, they serve as one more column."""
    untimed = np.flatnonzero(np.isnan(wall_s)).tolist()
    texts = {row: " ".join(column.cells[row] for column in layout.columns) for row in untimed[:5000]}
    flows = ("import", "export", "use", "make", "pv")
    headings = {
        row: role_of(text) for row, text in texts.items() if role_of(text) in flows and not says(words.TOTAL, text)
    }
    latest = next((role for role in map(role_of, [layout.heading, *layout.title]) if role in flows), "use")
    if not set(headings.values()) - {latest}:
        return []
    names = {"use": "consumption", "make": "production"}
    roles = [(latest := headings.get(row, latest)) for row in range(len(wall_s))]
    return [Column("section", [names.get(role, role) for role in roles])]


def _keys(texts: list[Column], wall_s: Floats) -> list[Column]:
    """The columns that tell series apart: by what they say, or because times would repeat without them."""
    varied = [c for c in texts if 1 < len(set(c.cells)) <= MAX_CHANNELS and not says(words.REMARK, c.name)]
    keys = [c for c in varied if any((role_of(v) or unit_of(v)) and not says(words.NO_USE, v) for v in set(c.cells))]

    def distinct(columns: list[Column]) -> int:
        return len(set(zip(wall_s.tolist(), *(column.cells for column in columns), strict=True)))

    for column in varied:
        is_sensor = plain(column.name) in ("entity id", "statistic id")
        if column not in keys and (
            is_sensor or 1.02 * (n := distinct(keys)) < len(wall_s) and distinct([*keys, column]) > 1.02 * n
        ):
            keys.append(column)
    return [column for column in texts if column in keys]


def _groups(keys: list[Column], count: int) -> dict[tuple[str, ...], Rows]:
    if not keys:
        return {(): np.arange(count)}
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*(column.cells for column in keys), strict=True)):
        groups.setdefault(key, []).append(row)
    if len(groups) > MAX_CHANNELS:
        raise InputError(f"it holds more than {MAX_CHANNELS} series", "Download fewer.")
    return {key: np.array(rows) for key, rows in groups.items()}


def _read_columns(
    columns: list[Column], hints: Hints, semicolons: bool, notes: list[str]
) -> Iterator[tuple[Column, numbers.Numbers]]:
    shown = [numbers.shown_mark(column.cells) for column in columns]
    fallback = {"point": ".", "comma": ","}.get(hints.decimal) or next(filter(None, shown), "")
    for column, mark in zip(columns, shown, strict=True):
        if role_of(column.name) == "other" and not _hinted(column.name, hints) and not words.is_own_name(column.name):
            continue
        mark = mark or fallback or numbers.guess_mark(dict.fromkeys(column.cells), unit_of(column.name), semicolons)
        if mark == ",":
            notes.append("Numbers have a decimal comma.")
        yield column, numbers.read_numbers(column.cells, mark)


def _report_unreadable(
    column: Column, read: numbers.Numbers, lines: list[int], own: dict[str, str], notes: list[str]
) -> None:
    if read.unreadable:
        cell = read.unreadable[0]
        problem, place = (
            f"{quote(cell)} in {quote(column.name)} is not a number",
            f"line {lines[column.cells.index(cell)]}",
        )
        if column.name in own:
            raise InputError(problem, "Correct it, or leave the cell empty.", place=place)
        notes.append(f"{problem} ({place}): such cells are gaps.")


def _zero_where_unused(values: Floats, texts: list[Column], notes: list[str]) -> None:
    for column in texts if np.isnan(values).any() else ():
        if phrases := {cell for cell in set(column.cells) if says(words.NO_USE, cell)}:
            values[np.isnan(values) & np.array([cell in phrases for cell in column.cells])] = 0
            notes.append(f"Empty cells marked {quote(min(phrases))} count as 0.")


def _describe(
    name: str, key: tuple[str, ...], context: list[str], title: list[str], rows: Rows, values: Floats, unit: Unit | None
) -> Channel:
    """The nearest text that gives a role or a unit counts: the column's name, the row's cells, then the title."""
    cells = [*reversed(key), *reversed(context)]
    role = role_of(name)
    if role in ("", "use", "make"):
        by_key = next(filter(None, map(role_of, reversed(key))), "")
        by_context = [found for found in map(role_of, reversed(context)) if found and (not role or found == "export")]
        role = by_key or next(iter(by_context), role)
    if "other" in [role_of(cell) for cell in key if len(cell) <= 5]:  # a unit such as kVArh or m³
        role = "other"
    titled = [found for found in map(role_of, title) if found not in ("", "other")]
    role = role or next(iter(titled), "")
    units = [found for found in map(unit_of, [name, *cells, *title]) if found]
    unit = unit or next((found for found in units if role not in PRICES or found.kind == "price"), None)
    if unit and unit.kind == "price" and role not in PRICES:
        role, unit = ("price", unit) if not role else (role, next((u for u in units if u.kind != "price"), None))
    telling = [cell for cell in context if role_of(cell) or "." in cell.strip("0123456789.")]
    label = " ".join(filter(None, [name, *key, *([] if role_of(name) else telling)]))
    return Channel(label, role, unit, next(filter(None, map(words.part_of, [*key, label])), ""), rows, values)
