"""Holds a result's certificate to the true optimum, and notes how much of the result it kept."""

import math
from collections.abc import Iterator

import relaxations as rx
from experiments.common.harness import Row

LARGEST_EXPONENT = 30
"""With wilder numbers a side is often lost, and only after long solves."""


def false_claims_of_a_certificate(result, least, most, run: Row) -> Iterator[str]:
    """The optimum is known to lie between `least` and `most`."""
    if run.get("exponents up to", 0) > LARGEST_EXPONENT:
        return
    try:
        certificate = result.certificate
    except rx.CertificateError:
        run["certificate"] = "a side is lost"
        return
    if certificate is None:
        return
    checked = rx.verify(certificate)
    if checked.subject != "α" and not (checked.lower <= most and least <= checked.upper):
        yield "the certificate misses the optimum"
    ours, theirs = ([math.isfinite(x.lower), math.isfinite(x.upper)] for x in (checked, result))
    has_all = checked.subject != "α" and sum(ours) >= sum(theirs)
    run["certificate"] = "every proved side" if has_all else "a side is lost"
