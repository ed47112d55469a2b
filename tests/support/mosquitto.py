"""Debian's Mosquitto on a free loopback port."""

import getpass
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

LOOPBACK = "127.0.0.1"


def free_port():
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


@contextmanager
def mosquitto(extra_config="", port=None):
    """Yields the port once it listens. Give `port` to start it again where it was."""
    anonymous = "" if "allow_anonymous" in extra_config else "allow_anonymous true\n"
    program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    with tempfile.TemporaryDirectory() as folder:
        config, log = Path(folder, "mosquitto.conf"), Path(folder, "log")
        for _ in range(3):  # another test may take the port first
            chosen = port or free_port()
            # As root it would switch to a user who cannot read the test's files.
            lines = f"user {getpass.getuser()}\nset_tcp_nodelay true\nlistener {chosen} {LOOPBACK}\n{anonymous}"
            config.write_text(f"{lines}{extra_config}\n")
            with log.open("wb") as output:
                process = subprocess.Popen([program, "-c", config], stdout=output, stderr=output)
            try:
                if _runs(process, log):
                    yield chosen
                    return
            finally:
                process.kill()
                process.wait()
        raise RuntimeError(f"Mosquitto did not start: {log.read_text()}")


def _runs(process, log):
    deadline = time.monotonic() + 30
    while process.poll() is None and time.monotonic() < deadline:
        if b" running" in log.read_bytes():
            return True
        time.sleep(0.005)
    return False
