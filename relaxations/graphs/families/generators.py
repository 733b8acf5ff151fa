"""Graphs by name: `cycle:5`, `gnp:100,0.3,7`, `power:2,cycle:5`, and benchmark names."""

import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from relaxations.graphs.families import classical as families
from relaxations.graphs.families import sparse as sparse_families
from relaxations.graphs.graph import Graph
from relaxations.support.errors import GraphError, RelaxationsError

FAMILIES: dict[str, Callable[..., Graph]] = {
    **{
        function.__name__: function
        for function in (
            families.cycle, families.path, families.empty, families.complete,
            families.multipartite, families.circulant, families.paley, families.petersen,
            families.kneser, families.hamming, families.johnson, families.mycielski,
            families.queen, families.gp, families.gnp, families.planted, families.line,
            families.atlas, sparse_families.torus, sparse_families.regular, sparse_families.disk,
            sparse_families.king,
        )
    },
    **{family: partial(families.sloane, family) for family in families.ERRORS},
}  # fmt: skip
OPERATORS = {
    "complement:GRAPH": "The complement of a generated graph.",
    "product:GRAPH+GRAPH": "The strong product.",
    "power:K,GRAPH": "The strong K-th power.",
    "connected:N": "Every connected graph of up to N ≤ 7 vertices, where many graphs are taken.",
}
BENCHMARK_NAMES = {
    r"hamming(\d+)-(\d+)": r"hamming:\1,\2",
    r"johnson(\d+)-(\d+)-(\d+)": r"johnson:\1,\2,\3",
    r"([12]dc|1tc|1et|1zc)\.(\d+)": r"\1:\2",
    r"myciel(\d+)": r"mycielski:\1",
    r"queen(\d+)[_.](\d+)": r"queen:\1,\2",
    r"g_(\d+)": r"gp:\1",
}
NAMES = [*FAMILIES, *(usage.partition(":")[0] for usage in OPERATORS)]
MAX_NESTING = 20


def is_generator(name: str) -> bool:
    return _spelled_out(name).partition(":")[0] in NAMES


def is_clique_name(name: str) -> bool:
    """Whether a name is spelled as in the DIMACS challenge, whose graph is the complement."""
    return bool(re.fullmatch(r"(hamming|johnson)\d+(-\d+)+", name.lower()))


def generate(name: str) -> Graph:
    """Return the graph of this name.

    >>> generate("power:2,cycle:5")
    Graph('power:2,cycle:5', n=25, m=100)
    """
    try:
        if name.count(":") > MAX_NESTING:
            raise GraphError(f"generators nest at most {MAX_NESTING} deep")
        return replace(_build(name), name=name, is_complement=False)
    except RelaxationsError as error:
        raise type(error)(f"{name[:80]}: {error}") from None


def usages() -> dict[str, str]:
    """Return a line of help for each generator."""
    described = {}
    for family, function in FAMILIES.items():
        summary = inspect.getdoc(getattr(function, "func", function)) or ""
        described[_usage(family)] = summary.splitlines()[0]
    return described | OPERATORS


def _spelled_out(name: str) -> str:
    name = name.lower().replace(" ", "")
    for pattern, template in BENCHMARK_NAMES.items():
        if match := re.fullmatch(pattern, name):
            return match.expand(template)
    return name


def _build(name: str) -> Graph:
    family, _, rest = _spelled_out(name).partition(":")
    if family == "complement":
        return _build(rest).complement()
    if family == "product" and "+" in rest:
        return families.strong_product(*map(_build, rest.split("+", 1)))
    if family == "power" and (match := re.fullmatch(r"(\d{1,9}),(.+)", rest)):
        return families.strong_power(_build(match[2]), int(match[1]))
    if family not in FAMILIES:
        expected = [usage for usage in OPERATORS if usage.startswith(f"{family}:")]
        raise GraphError(
            f"expected {expected[0]}" if expected else f"{family!r} is not a generator"
        )
    signature = inspect.signature(FAMILIES[family])
    try:
        words = signature.bind(*re.split("[,:]", rest) if rest else ()).args
        kinds = [parameter.annotation for parameter in signature.parameters.values()]
        numbers = [float(w) if kinds[k : k + 1] == [float] else int(w) for k, w in enumerate(words)]
    except (TypeError, ValueError):
        raise GraphError(f"expected {_usage(family)}") from None
    if not all(0 <= number < 1e18 for number in numbers):
        raise GraphError(f"the numbers in {_usage(family)} must be from 0 to 10^18")
    return FAMILIES[family](*numbers)


def _usage(family: str) -> str:
    parts = [
        p.name.upper() + "…" * (p.kind is p.VAR_POSITIONAL)
        if p.default is p.empty
        else f"[{p.name.upper()}]"
        for p in inspect.signature(FAMILIES[family]).parameters.values()
    ]
    return f"{family}:{','.join(parts)}" if parts else family
