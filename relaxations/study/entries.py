"""The relaxations, solvers and methods of a study, each with its options."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from relaxations.models.registry import Relaxation
from relaxations.study.sweep import Sweep, listed
from relaxations.support.errors import OptionError

Options: TypeAlias = Mapping[str, Mapping[str, Any]]
Entries: TypeAlias = list[tuple[Any, dict[str, Any]]]
"""Relaxations, solvers or methods, each with its options."""


def _names(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [name.strip() for name in value.split(",") if name.strip()]
    return listed(value)


def swept_entries(sweep: Sweep, entries: Entries) -> Entries:
    """Put each entry's combinations of parameters in its place, with no repeats."""
    swept: Entries = []
    alike: dict[str, Entries] = {}
    for resolved, options in entries:
        for complete in sweep.options(options):
            earlier = alike.setdefault(repr(sorted(complete.items())), [])
            if (resolved, complete) not in earlier:
                earlier.append((resolved, complete))
                swept.append((resolved, complete))
    return swept


def entries_of(kind: str, given: Any, tables: Options, resolve: Any) -> Entries:
    """Return each entry with its options: its own, over those that a table gives for its name."""
    if not isinstance(tables, Mapping) or not all(isinstance(t, Mapping) for t in tables.values()):
        raise OptionError(f"the options of a {kind} must be a table under its name")
    by_name, entries = [(resolve(name), table) for name, table in tables.items()], []
    for entry in _names(given):
        options = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
        if not isinstance(name := options.pop("name", None), str | Relaxation):
            raise OptionError(
                f"a {kind} must be a name, or a table with the key name, not {entry!r}"
            )
        resolved = resolve(name.strip() if isinstance(name, str) else name)
        shared = next((table for owner, table in by_name if owner == resolved), {})
        entries.append((resolved, {**shared, **options}))
    for name, (owner, _) in zip(tables, by_name, strict=True):
        if not any(owner == resolved for resolved, _ in entries):
            raise OptionError(f"there are options for the {kind} {name}, which is not in the study")
    return entries
