"""The errors that the package raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class RelaxationsError(Exception):
    """The base of every error that the package raises on purpose.

    Examples
    --------
    >>> try:
    ...     rx.solve("petersen", "thta")
    ... except rx.RelaxationsError as error:
    ...     print(type(error).__name__)
    OptionError
    """


class GraphError(RelaxationsError, ValueError):
    """A graph, or a file that should hold one, cannot be used.

    Examples
    --------
    >>> rx.load("petersn")
    Traceback (most recent call last):
    relaxations.support.errors.GraphError: 'petersn' is not a file, ...
    """


class ProgramError(RelaxationsError, ValueError):
    """A file that should hold a semidefinite program cannot be read.

    Examples
    --------
    >>> rx.solve_sdpa("missing.dat-s")
    Traceback (most recent call last):
    relaxations.support.errors.ProgramError: ...missing.dat-s...
    """


class OptionError(RelaxationsError, ValueError):
    """A name is unknown, or a setting is out of range.

    Examples
    --------
    >>> rx.solve("petersen", tol=2)
    Traceback (most recent call last):
    relaxations.support.errors.OptionError: tol must be ...
    """


class TooLargeError(RelaxationsError):
    """The job is past a stated limit, or would not fit in memory.

    Examples
    --------
    >>> rx.load("cycle:3000000")
    Traceback (most recent call last):
    relaxations.support.errors.TooLargeError: ... the limit is 2,000,000
    """


class DownloadError(RelaxationsError):
    """A benchmark file could not be fetched.

    Examples
    --------
    >>> issubclass(rx.DownloadError, rx.RelaxationsError)
    True
    """


class SolverError(RelaxationsError):
    """A solver cannot take the program, or failed on it.

    Examples
    --------
    >>> rx.solve("petersen", "theta", solver="highs")
    Traceback (most recent call last):
    relaxations.support.errors.SolverError: ...
    """


class ClusterError(RelaxationsError):
    """The Dask scheduler went away. What had finished by then is saved.

    Examples
    --------
    >>> issubclass(rx.ClusterError, rx.RelaxationsError)
    True
    """


class CertificateError(RelaxationsError):
    """A certificate is unreadable or does not prove what it claims.

    Examples
    --------
    >>> rx.verify(rx.solve("petersen").certificate, "cycle:10")
    Traceback (most recent call last):
    relaxations.support.errors.CertificateError: the certificate is about another graph, ...
    """


class StoreError(RelaxationsError):
    """A result store or a checkpoint is missing, damaged or from a later release.

    Examples
    --------
    >>> rx.load_results("no_such_folder")
    Traceback (most recent call last):
    relaxations.support.errors.StoreError: ...no_such_folder...
    """


def suggestion(name: object, known: Iterable[str]) -> str:
    """Return the end of an error message: the nearest known name, or the choices if few."""
    by_lower_case = {choice.lower(): choice for choice in known}
    for nearest in get_close_matches(str(name).lower(), by_lower_case, n=1):
        return f"; did you mean {by_lower_case[nearest]!r}?"
    if 0 < len(by_lower_case) <= 25:
        return f"; choose from {', '.join(by_lower_case.values())}"
    return ""


def unknown(kind: str, name: object, known: Iterable[str]) -> OptionError:
    """Return the error for a mistyped name."""
    return OptionError(f"unknown {kind} {name!r}{suggestion(name, known)}")
