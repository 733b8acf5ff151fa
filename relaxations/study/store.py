"""The result store: one SQLite file in a folder, with a row for each run."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd

from relaxations.sdp import Status
from relaxations.study.frame import as_frame
from relaxations.study.reports.formats import csv_text
from relaxations.study.runs import OVER_THE_LIMIT, STORED, Row, with_settings_used
from relaxations.support.errors import StoreError
from relaxations.support.files import write_atomically

FILE, EXPORT = "runs.sqlite", "runs.csv"
APPLICATION_ID, VERSION = 0x72656C78, 4
RETRIED: tuple[Status, ...] = (Status.CRASHED, Status.ERROR, Status.SKIPPED, Status.INTERRUPTED)
"""Outcomes that may be different next time. A limit is part of the key, so hitting it is final;
but the system's own memory is not, and a job may come back with more."""

_TYPES = {str: "TEXT", int: "INTEGER", bool: "INTEGER", float: "REAL"}
_SCHEMA = ", ".join(f'"{name}" {_TYPES[kind]}' for name, kind in STORED.items())
_IS_RETRIED = (
    f"(status IN ({', '.join(repr(str(status)) for status in RETRIED)}) "
    f"OR status = '{Status.OUT_OF_MEMORY}' AND message NOT LIKE '{OVER_THE_LIMIT}%')"
)
_NAMES = ", ".join(f'"{name}"' for name in STORED)
_ADDED = {
    "whole_weights": (2, "NOT weighted"),
    "closed": (3, "(status = 'optimal' AND coalesce(upper - lower < 9e999, 0))"),
    "declaration": (3, "''"),
    "graph6": (4, "''"),
}
"""The version that brought each later column, and what stands for it in the rows of older ones."""


class Store:
    """Every write is a transaction of its own, so a kill loses nothing that was reported.

    It keeps SQLite's rollback journal, which unlike its write-ahead log needs no shared memory and
    so can be read from another host or a read-only folder. Its SQL needs SQLite 3.24.
    """

    def __init__(self, folder: str | Path, create: bool = False) -> None:
        self.folder = Path(folder).expanduser()
        self.path = self.folder / FILE
        with self._reporting_errors():
            if create:
                self.folder.mkdir(parents=True, exist_ok=True)
            elif not self.path.is_file():
                raise StoreError(f"there are no results in {folder}: it has no {FILE}")
            self._database = sqlite3.connect(self.path, timeout=120, isolation_level=None)
            self._database.execute("PRAGMA synchronous = NORMAL")
            self._database.execute("BEGIN IMMEDIATE" if create else "BEGIN")
            with self._database:
                self._check_or_create(create)

    def _check_or_create(self, create: bool) -> None:
        execute = self._database.execute
        owner, version, tables = execute(
            "SELECT * FROM pragma_application_id, pragma_user_version, (SELECT count(*) FROM "
            "sqlite_master)"
        ).fetchone()
        self._selection = _NAMES
        if not tables and not create:
            raise StoreError(f"there are no results in {self.folder} yet")
        if not tables:
            execute(f"CREATE TABLE runs ({_SCHEMA}, PRIMARY KEY (key, graph))")
            execute(f"PRAGMA application_id = {APPLICATION_ID}")
            execute(f"PRAGMA user_version = {VERSION}")
        elif owner != APPLICATION_ID:
            raise StoreError(f"{self.path} is not a result store")
        elif version > VERSION:
            raise StoreError(f"{self.path} has version {version}, which needs a later release")
        elif version < VERSION:
            missing = {name: sql for name, (since, sql) in _ADDED.items() if since > version}
            if create:
                self._add_columns(missing)
            else:  # Reading leaves the file as it is.
                self._selection = ", ".join(missing.get(name, f'"{name}"') for name in STORED)

    def _add_columns(self, expressions: dict[str, str]) -> None:
        for name, expression in expressions.items():
            self._database.execute(f"ALTER TABLE runs ADD COLUMN {name} {_TYPES[STORED[name]]}")
            self._database.execute(f"UPDATE runs SET {name} = {expression}")
        self._database.execute(f"PRAGMA user_version = {VERSION}")

    def adopt(self, old_key: str, key: str, declaration: str) -> None:
        """Give the rows of a user's relaxation from before version 3 their present key."""
        with self._reporting_errors():
            self._database.execute(
                "UPDATE OR IGNORE runs SET key = ?, declaration = ? WHERE key = ?",
                (key, declaration, old_key),
            )

    def finished(self, key: str) -> list[Row]:
        """Return the final rows of a run, under whichever names its graph has had."""
        return self._select(f"WHERE key = ? AND NOT {_IS_RETRIED}", key)

    def add(self, row: Row) -> None:
        """Commit a row, unless another runner has finished the same run."""
        updates = ", ".join(f'"{name}" = excluded."{name}"' for name in STORED)
        with self._reporting_errors():
            self._database.execute(
                f"INSERT INTO runs ({_NAMES}) VALUES ({', '.join('?' * len(STORED))}) "
                f"ON CONFLICT (key, graph) DO UPDATE SET {updates} WHERE {_IS_RETRIED}",
                [_storable(kind, row[name]) for name, kind in STORED.items()],
            )

    def frame(self) -> pd.DataFrame:
        return as_frame(self._select("ORDER BY rowid"), STORED)

    def export(self) -> None:
        write_atomically(self.folder / EXPORT, csv_text(self.frame()))

    def close(self) -> None:
        self._database.close()

    def _select(self, clause: str, *parameters: str) -> list[Row]:
        with self._reporting_errors():
            rows = self._database.execute(
                f"SELECT {self._selection} FROM runs {clause}", parameters
            ).fetchall()
        filled = ((math.nan if cell is None else cell for cell in row) for row in rows)
        # Rows from before version 3 hold the settings that were asked for, even if overridden.
        return [with_settings_used(dict(zip(STORED, cells, strict=True))) for cells in filled]

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            cause = getattr(error, "strerror", None) or error
            raise StoreError(f"cannot use the store {self.path}: {cause}") from None


def load_results(folder: str | Path) -> pd.DataFrame:
    """Return a row for each run of a batch, which may still be running.

    Parameters
    ----------
    folder : str or path
        The `out` of `run_study`.

    Returns
    -------
    DataFrame
        The stored runs, with the columns of `compare` and those of the machine.

    Raises
    ------
    StoreError
        If there is no store, or it is damaged or from a later release.

    Examples
    --------
    >>> _ = rx.run_study({"graphs": "cycle:5"}, "batch", progress=False)
    >>> rx.load_results("batch")["status"].tolist()
    ['optimal']
    """
    with closing(Store(folder)) as store:
        return store.frame()


def _storable(kind: type, value: object) -> object:
    # A file name that is not valid UTF-8 reaches Python as surrogates, which SQLite refuses.
    return str(value).encode(errors="replace").decode() if kind is str else kind(value)
