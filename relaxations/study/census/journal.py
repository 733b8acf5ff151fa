"""The checkpoint of a census: an SQLite file with the findings on each finished chunk."""

import hashlib
import json
import re
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from relaxations.study.census.chunk import MAY_PASS, Findings, Item, Question
from relaxations.support.errors import StoreError
from relaxations.support.stored import DAMAGE

APPLICATION_ID, VERSION = 0x72656C63, 2
AT_A_LIMIT = re.compile("time_limit|iteration_limit|the limit came")


class Journal:
    """A chunk is known by its graphs and the question, so it never gets another's findings."""

    def __init__(self, path: str | Path, question: Question) -> None:
        self._path = Path(path).expanduser()
        runs = [run.key() for run in (*question.runs, question.for_alpha)]
        self._question = json.dumps([question.condition.relation, question.sides, runs])
        with self._reporting_errors():
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(self._path, timeout=120, isolation_level=None)
            self._database.execute("PRAGMA synchronous = NORMAL")
            self._database.execute("BEGIN IMMEDIATE")
            with self._database:
                self._check_or_create()

    def _check_or_create(self) -> None:
        execute = self._database.execute
        owner, version, tables = execute(
            "SELECT * FROM pragma_application_id, pragma_user_version, (SELECT count(*) FROM "
            "sqlite_master)"
        ).fetchone()
        if not tables:
            execute("CREATE TABLE chunks (key TEXT PRIMARY KEY, findings BLOB)")
            execute(f"PRAGMA application_id = {APPLICATION_ID}")
            execute(f"PRAGMA user_version = {VERSION}")
        elif owner != APPLICATION_ID:
            raise StoreError(f"{self._path} is not the checkpoint of a census")
        elif version > VERSION:
            raise StoreError(f"{self._path} has version {version}, which needs a later release")
        elif version == 1:
            self._forget_what_may_pass()
            execute(f"PRAGMA user_version = {VERSION}")

    def _forget_what_may_pass(self) -> None:
        """Version 1 recorded failures too, and of an undecided graph it has only a message."""
        doubtful = []
        for key, packed in self._database.execute("SELECT key, findings FROM chunks"):
            findings = _unpacked(packed)
            has_failed_row = any(row["status"] in MAY_PASS for row in findings.rows)
            if has_failed_row or not all(map(AT_A_LIMIT.search, findings.undecided.values())):
                doubtful.append((key,))
        self._database.executemany("DELETE FROM chunks WHERE key = ?", doubtful)

    def key(self, items: list[Item]) -> str:
        graphs = [
            item if isinstance(item, str) else [item.name, item.fingerprint, item.is_complement]
            for item in items
        ]
        return hashlib.sha256((self._question + json.dumps(graphs)).encode()).hexdigest()

    def findings(self, key: str) -> Findings | None:
        with self._reporting_errors():
            found = self._database.execute("SELECT findings FROM chunks WHERE key = ?", (key,))
            row = found.fetchone()
            return None if row is None else _unpacked(row[0])

    def add(self, key: str, findings: Findings) -> None:
        packed = zlib.compress(json.dumps(findings._asdict()).encode())
        with self._reporting_errors():
            self._database.execute("INSERT OR IGNORE INTO chunks VALUES (?, ?)", (key, packed))

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, zlib.error, *DAMAGE) as error:
            cause = getattr(error, "strerror", None) or error
            raise StoreError(f"cannot use the checkpoint {self._path}: {cause}") from None


def _unpacked(packed: bytes) -> Findings:
    return Findings(**json.loads(zlib.decompress(packed)))
