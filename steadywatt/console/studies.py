"""What `simulate`, `tune` and `size` share."""

import shutil
import textwrap
from collections.abc import Iterable
from pathlib import Path

import click

from controller.settings import Settings
from drivers.errors import InputError
from steadywatt.console import arguments

report_option = click.option("--report", type=arguments.FILE, help="Write a page with charts to this HTML file.")


def check_output(output: Path | None, *inputs: Path) -> None:
    """Before the work, so that a long run is not lost to a typing mistake."""
    arguments.refuse_overwriting(output, *inputs)
    if output and output.is_dir():
        raise InputError("this is a folder", "Name a file to write.", output)
    if output and not output.parent.is_dir():
        raise InputError("its folder does not exist", "Create it, or choose another.", output)


def require_battery(settings: Settings, config: Path) -> None:
    if not settings.batteries:
        raise InputError(
            "there is no battery to steer", "Add one, or let `steadywatt size` choose.", config, "batteries"
        )


def print_sentences(sentences: Iterable[str]) -> None:
    width = min(shutil.get_terminal_size((120, 24)).columns, 120)
    for sentence in sentences:
        click.echo(textwrap.fill(sentence, width, break_on_hyphens=False, break_long_words=False))
