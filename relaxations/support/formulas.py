"""Keeps text from being run as a formula when a spreadsheet opens a CSV file."""

import re

FORMULA = re.compile(r"'*[-=+@\t\r]")
"""Text that starts like a formula, or like one that is already guarded."""


def with_guard(text: str) -> str:
    """Put an apostrophe before text that needs one.

    >>> [with_guard(text) for text in ("+XZ", "XZ", "'+XZ")]
    ["'+XZ", 'XZ', "''+XZ"]
    """
    return f"'{text}" if FORMULA.match(text) else text


def without_guard(text: str) -> str:
    """Undo `with_guard`."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text
