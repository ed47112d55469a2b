"""Runs the command line as a user would, in this process."""

import json

from click.testing import CliRunner

from steadywatt.cli import main


def steadywatt(*args, **options):
    return CliRunner().invoke(main, [str(arg) for arg in args], catch_exceptions=False, **options)


def steadywatt_json(*args):
    result = steadywatt(*args, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)
