"""The `relaxations` command: argument parsing and printing only."""

import logging
import sys

import typer

from relaxations.cli.commands import app
from relaxations.cli.printing import writing_output
from relaxations.support.errors import RelaxationsError
from relaxations.support.spelling import HANDLER
from relaxations.support.termination import sigterm_as_ctrl_c

BAD_INPUT, INTERRUPTED = 2, 130
USAGE_ERROR: type[Exception] = typer.BadParameter.__mro__[1]
"""Typer does not export this base class."""


def main(arguments: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    notes, logger = logging.StreamHandler(), logging.getLogger("relaxations")
    logger.addHandler(notes)
    logger.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # not every console can show ϑ
            stream.reconfigure(errors=HANDLER)
    try:
        arguments = sys.argv[1:] if arguments is None else arguments
        with sigterm_as_ctrl_c(), writing_output():
            return int(app(arguments or ["--help"], "relaxations", standalone_mode=False) or 0)
    except (RelaxationsError, USAGE_ERROR) as error:
        message = getattr(error, "format_message", error.__str__)()
        print(f"error: {' '.join(message.split())}", file=sys.stderr)
        return BAD_INPUT
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    finally:
        logger.removeHandler(notes)
