"""Reads and writes the data format: `time`, a `<name>_kw` column for each power, and prices per kWh."""

import csv
import os
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from drivers.errors import InputError
from drivers.files.table import Table
from drivers.files.text import read_text


def read_data(paths: Sequence[Path], timezone: str) -> Table:
    path, zone = paths[0], ZoneInfo(timezone)
    header, *rows = [row for row in csv.reader(read_text(path, 2**28).splitlines()) if row]
    try:
        cells = dict(zip(header, zip(*rows, strict=True), strict=True))
        if "elapsed_s" in cells:
            times = 1577836800 + np.array(cells["elapsed_s"], dtype=float)
        else:
            stamps = map(datetime.fromisoformat, cells["time"])
            times = np.array([(t if t.tzinfo else t.replace(tzinfo=zone)).timestamp() for t in stamps])
        step = float(np.round(np.median(np.diff(times))))
        slots = np.round((times - times[0]) / step).astype(int)
        columns = {}
        for name in header:
            if name.endswith("_kw") or name in ("buy", "sell", "price"):
                columns[name] = np.full(slots[-1] + 1, np.nan)
                columns[name][slots] = [float(cell or "nan") for cell in cells[name]]
    except (KeyError, ValueError) as error:
        raise InputError(f"not in the data format: {error}", "See docs/data.md.", path) from error
    return Table(float(times[0]), step, columns, str(path))


def write_data(path: Path, table: Table, timezone: str) -> None:
    zone = ZoneInfo(timezone)
    stamps = [datetime.fromtimestamp(time, zone).isoformat() for time in table.times_s.tolist()]
    columns = [["" if v != v else f"{v:.10g}" for v in (values + 0.0).tolist()] for values in table.columns.values()]
    lines = [",".join(["time", *table.columns]), *map(",".join, zip(stamps, *columns, strict=True)), ""]
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_text("\n".join(lines), encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"cannot write it: {error.strerror}", "Check the folder and its permissions.", path) from error
