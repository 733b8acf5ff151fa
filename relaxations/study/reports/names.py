"""What a reader sees in the place of a relaxation's name."""

from typing import NamedTuple

from relaxations.support.errors import OptionError

NAMING_COLUMNS = ("relaxation", "first", "second", "row")
"""The columns whose cells are relaxations."""


class Name(NamedTuple):
    text: str
    latex: str | None = None
    """None if the text need only be escaped."""


_names = {
    name: Name(text)
    for name, text in {
        "theta": "ϑ",
        "theta_dual": "ϑ dual",
        "theta_body": "ϑ body",
        "theta_prime": "ϑ′",
        "theta_prime_aggregated": "ϑ′ aggregated",
        "theta_prime_dual": "ϑ′ dual",
        "szegedy": "ϑ⁺",
        "iota": "ι bound",
        "iota_dual": "ι dual bound",
        "sslo": "SSLO",
        "ssslo": "SSSLO",
        "nn_ssslo": "NN-SSSLO",
        "vcr1": "VCR1",
        "vcsdp": "VCSDP",
        "vcmc": "VCMC",
        "vclo": "VCLO",
        "lift_4_6": "lift (4.6)",
        "lift_4_7": "lift (4.7)",
        "lift_4_18": "lift (4.18)",
        "plus_minus": "±1 lift",
        "benson_ye": "Benson–Ye",
        "lp_edge": "edge LP",
        "lp_clique": "clique LP",
        "lovasz_schrijver": "Lovász–Schrijver",
        "lasserre": "Lasserre",
        "stable_set": "stable set",
    }.items()
}


def set_name(relaxation: str, text: str, latex: str | None = None) -> None:
    r"""Choose how tables, plots and reports show a relaxation. `latex` is used as it is.

    >>> set_name("mine", "ϑ₂", r"$\vartheta_2$")
    >>> display_name("mine[size=9]")
    'ϑ₂ [size=9]'
    """
    if not all(isinstance(each, str) for each in (relaxation, text, latex or "")):
        raise OptionError("a relaxation's name, and how to show it, must be text")
    _names[relaxation] = Name(text, latex)


def display_name(relaxation: str) -> str:
    """Return a relaxation's name for a reader, such as ϑ′ for `theta_prime`."""
    name, options = name_and_options(relaxation)
    return name.text + options


def name_and_options(label: str) -> tuple[Name, str]:
    """Split a label such as `lasserre[size=9]`. One that is unknown stays as it is."""
    if label in _names:
        return _names[label], ""
    relaxation, _, options = label.partition("[")
    return (_names[relaxation], f" [{options}") if relaxation in _names else (Name(label), "")
