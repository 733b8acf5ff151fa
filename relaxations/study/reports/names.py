"""What a reader sees in the place of a relaxation's name."""

from typing import NamedTuple

from relaxations.models.registry import find
from relaxations.support.errors import OptionError

NAMING_COLUMNS = ("relaxation", "first", "second", "row")
"""The columns whose cells are relaxations."""


class Name(NamedTuple):
    text: str
    latex: str | None = None
    """None if the text need only be escaped."""


_names = {"stable_set": Name("stable set")}
"""What `set_name` has chosen, which comes before a relaxation's own `shown_as`."""


def set_name(relaxation: str, text: str, latex: str | None = None) -> None:
    r"""Choose how tables, plots and reports show a relaxation.

    Parameters
    ----------
    relaxation : str
        Its name.
    text : str
        What to show.
    latex : str, optional
        What to write in LaTeX, as it is; by default `text`, escaped.

    Raises
    ------
    OptionError
        If one of these is not text.

    Examples
    --------
    >>> rx.tables.set_name("mine", "ϑ₂", r"$\vartheta_2$")
    >>> rx.tables.display_name("mine[size=9]")
    'ϑ₂ [size=9]'
    """
    if not all(isinstance(each, str) for each in (relaxation, text, latex or "")):
        raise OptionError("a relaxation's name, and how to show it, must be text")
    _names[relaxation] = Name(text, latex)


def display_name(relaxation: str) -> str:
    """Return a relaxation's name for a reader, such as ϑ′ for `theta_prime`.

    Parameters
    ----------
    relaxation : str
        Its name, which may be followed by options in square brackets.

    Returns
    -------
    str
        The name to show. An unknown one stays as it is.

    Examples
    --------
    >>> rx.tables.display_name("theta_prime")
    'ϑ′'
    """
    name, options = name_and_options(relaxation)
    return name.text + options


def name_and_options(label: str) -> tuple[Name, str]:
    """Split a label such as `lasserre[size=9]`. One that is unknown stays as it is."""
    if (name := _name(label)) is not None:
        return name, ""
    relaxation, bracket, options = label.partition("[")
    if bracket and (name := _name(relaxation)) is not None:
        return name, f" [{options}"
    return Name(label), ""


def _name(relaxation: str) -> Name | None:
    if relaxation in _names:
        return _names[relaxation]
    declared = find(relaxation)
    return Name(declared.shown_as) if declared is not None and declared.shown_as else None
