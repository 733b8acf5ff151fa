"""How large a study may be. It keeps all its graphs and the descriptions of its runs in memory."""

import random
from collections.abc import Iterator
from typing import Any

from relaxations.graphs.families import generators
from relaxations.graphs.graph import Graph
from relaxations.support import costs
from relaxations.support.errors import OptionError
from relaxations.support.machine import ALWAYS_FITS, require_memory

MAX_RUNS = 10_000_000
SAMPLED_FROM, SAMPLE_SIZE = 50, 7


def check_run_count(count: int) -> None:
    if count > MAX_RUNS:
        raise OptionError(f"a study has at most {MAX_RUNS:,} runs, and this one has {count:,}")
    require_memory(costs.RUN_BYTES * count, f"a study of {count:,} runs")


def require_room_for_generated(sources: list[Any], complement: bool) -> None:
    """Refuse many generated graphs at once, if a sample shows that they cannot all be kept."""
    names = list(
        dict.fromkeys(
            each for each in sources if isinstance(each, str) and generators.is_generator(each)
        )
    )
    names = [name for name in names if not name.startswith("connected:")]
    if len(names) >= SAMPLED_FROM:
        sample = map(generators.generate, random.Random(0).sample(names, SAMPLE_SIZE))
        sizes = sorted(_bytes(graph.complement() if complement else graph) for graph in sample)
        typical = sizes[SAMPLE_SIZE // 2]
        require_memory(typical * len(names), f"a study of {len(names):,} such graphs")


def within_memory(graphs: Iterator[Graph]) -> Iterator[Graph]:
    """Pass the graphs on, and refuse the study before they fill the memory."""
    unchecked = 0
    for count, graph in enumerate(graphs, 1):
        unchecked += _bytes(graph)
        if unchecked > ALWAYS_FITS:
            require_memory(2 * unchecked, f"going on after the study's first {count:,} graphs")
            unchecked = 0
        yield graph


def _bytes(graph: Graph) -> int:
    return costs.GRAPH_BYTES + costs.GRAPH_BYTES_PER_NUMBER * (graph.n + graph.m)
