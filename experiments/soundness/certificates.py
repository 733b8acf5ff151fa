"""Holds a result's certificate to the true optimum, and notes how much of the result it kept."""

import math
from collections.abc import Iterator

import relaxations as rx
from experiments.common.harness import Row


def false_claims_of_a_certificate(result, least, most, run: Row) -> Iterator[str]:
    """The optimum is known to lie between `least` and `most`."""
    try:
        certificate = result.certificate
    except rx.CertificateError:
        run["certificate"] = "a side is lost"
        return
    if certificate is None:
        return
    checked = rx.verify(certificate)
    is_of_another_program = checked.kind == "program" and "rounded" in checked.caveats
    if not (is_of_another_program or (checked.lower <= most and least <= checked.upper)):
        yield "the certificate misses the optimum"
    ours, theirs = ([math.isfinite(x.lower), math.isfinite(x.upper)] for x in (checked, result))
    run["certificate"] = "every proved side" if sum(ours) >= sum(theirs) else "a side is lost"
