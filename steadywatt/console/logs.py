"""The daemon's log, on standard error."""

import logging
import os


def start_logging(*, verbose: bool = False) -> None:
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal adds its own
    logging.basicConfig(format=f"{stamp}%(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S", level=logging.WARNING)
    for name in ("steadywatt", "controller", "drivers", "simulators"):
        logging.getLogger(name).setLevel(logging.DEBUG if verbose else logging.INFO)
    # It logs every failed request, where we log a fault once.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
