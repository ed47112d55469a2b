"""Install size and start-up time.

The project is built and installed into an empty environment, with no extras. The size is that of its
packages and their dependencies with their bytecode, without pip and setuptools. `--help` is the median of 11 runs.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
TOOLING = ("pip", "setuptools", "pkg_resources", "_distutils_hack")


def help_s(command: Path) -> float:
    began = time.perf_counter()
    subprocess.run([command, "--help"], check=True, capture_output=True)
    return time.perf_counter() - began


def run(data: Path) -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        install = [folder / "bin/pip", "install", "-q", "-c", ROOT / "constraints.txt", ROOT]
        subprocess.run(install, check=True, capture_output=True)
        packages = [path for path in folder.glob("lib/*/site-packages/*") if not path.name.startswith(TOOLING)]
        size = sum(file.stat().st_size for path in packages for file in (path, *path.rglob("*")) if file.is_file())
        seconds = statistics.median(help_s(folder / "bin/steadywatt") for _ in range(11))
    return f"The install takes {size / 2**20:.0f} MiB, and `steadywatt --help` takes {seconds:.2f} s."


if __name__ == "__main__":
    print(run(Path(sys.argv[1])))
