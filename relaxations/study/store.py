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
from relaxations.study.runs import OVER_THE_LIMIT, STORED, Row
from relaxations.support.errors import StoreError
from relaxations.support.files import write_atomically

FILE, EXPORT = "runs.sqlite", "runs.csv"
APPLICATION_ID, VERSION = 0x72656C78, 2
RETRIED = (Status.CRASHED, Status.ERROR, Status.SKIPPED, Status.INTERRUPTED)
"""Outcomes that may be different next time. A limit is part of the key, so hitting it is final;
but the system's own memory is not, and a job may come back with more."""

_TYPES = {str: "TEXT", int: "INTEGER", bool: "INTEGER", float: "REAL"}
_SCHEMA = ", ".join(f'"{name}" {_TYPES[kind]}' for name, kind in STORED.items())
_IS_RETRIED = (
    f"(status IN ({', '.join(repr(str(status)) for status in RETRIED)}) "
    f"OR status = '{Status.OUT_OF_MEMORY}' AND message NOT LIKE '{OVER_THE_LIMIT}%')"
)
_NAMES = ", ".join(f'"{name}"' for name in STORED)
_SURELY_WHOLE = "NOT weighted"
"""Version 1 has no column `whole_weights`, and this stands in for it."""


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
        elif version == 1 and create:
            execute("ALTER TABLE runs ADD COLUMN whole_weights INTEGER")
            execute(f"UPDATE runs SET whole_weights = {_SURELY_WHOLE}")
            execute(f"PRAGMA user_version = {VERSION}")
        elif version == 1:  # reading leaves the file as it is
            self._selection = _NAMES.replace('"whole_weights"', _SURELY_WHOLE)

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
        return [
            {k: math.nan if v is None else v for k, v in zip(STORED, row, strict=True)}
            for row in rows
        ]

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            cause = getattr(error, "strerror", None) or error
            raise StoreError(f"cannot use the store {self.path}: {cause}") from None


def load_results(folder: str | Path) -> pd.DataFrame:
    """Return a row for each run of a batch, which may still be running."""
    with closing(Store(folder)) as store:
        return store.frame()


def _storable(kind: type, value: object) -> object:
    # A file name that is not valid UTF-8 reaches Python as surrogates, which SQLite refuses.
    return str(value).encode(errors="replace").decode() if kind is str else kind(value)
