"""Single results as text."""

import errno
import json
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from relaxations.checker import CAVEATS
from relaxations.support.digits import rounded_down, rounded_up
from relaxations.support.errors import StoreError
from relaxations.support.exact import round_down, round_up

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def writing_output() -> Iterator[None]:
    """Flush what is printed, and report a full disk under standard output in one line."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        # Python would try again as it exits, and fail with a traceback.
        with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        raise StoreError(f"cannot write the output: {error.strerror}") from None


def as_json(content: Any) -> str:
    """Return strict JSON, which has no infinity."""

    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(value) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return list(map(finite, item))
        item = item.item() if isinstance(item, np.generic) else item
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(content), default=str)


def found_set(command: str, found: Any) -> str:
    """A clique is found as a stable set of the complement, and shown with its own graph."""
    return str(replace(found, complement=not found.complement) if command == "clique" else found)


def verdict(certificate: Any, graph: str | None) -> str:
    """Say what a certificate that has been checked proves."""
    if certificate.kind != "program":
        return f"verified: {_bracket(certificate)} for {_about(certificate, graph)}"
    is_of_file = certificate.graph is None and graph is not None
    parts = [
        f"{_bracket(certificate)} of {graph if is_of_file else 'the program in the certificate'}"
    ]
    if certificate.alpha_bound < math.inf:
        parts.insert(
            0, f"α ≤ {rounded_up(certificate.alpha_bound, 10)} for {_about(certificate, graph)}"
        )
    if certificate.graph is not None:
        parts.append("it is not checked that the program belongs to the graph")
    parts += [CAVEATS[caveat] for caveat in certificate.caveats if not is_of_file]
    return f"verified: {'; '.join(parts)}"


def _bracket(certificate: Any) -> str:
    lower, upper = round_down(certificate.lower), round_up(certificate.upper)
    return f"{rounded_down(lower, 10)} ≤ {certificate.subject} ≤ {rounded_up(upper, 10)}"


def _about(certificate: Any, graph: str | None) -> str:
    about = certificate.graph
    subject, edges = graph or f"the graph in the certificate, labelled {about.name!r},", about.m
    if certificate.relaxation == "clique":  # The certificate holds the complement.
        subject = graph or f"the complement of {subject}"
        edges = math.comb(about.n, 2) - about.m
    weighted = ", by the weights of its vertices" * about.is_weighted
    return f"{subject} with {about.n:,} vertices and {edges:,} edges{weighted}"
