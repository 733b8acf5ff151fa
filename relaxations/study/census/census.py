"""Runs a census: streams the graphs in chunks through the workers, and counts what they find."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from relaxations.bounds.small.brackets import EXAMINE
from relaxations.graphs.formats.graph6 import streamed_codes
from relaxations.graphs.formats.networkx_formats import is_six_bit
from relaxations.graphs.graph import Graph
from relaxations.graphs.notes import holding_notes
from relaxations.graphs.sources import is_existing_file, is_name
from relaxations.models.registry import lookup
from relaxations.study.census.chunk import Findings, Item, Question, examine, small_order
from relaxations.study.census.condition import Condition, is_alpha
from relaxations.study.census.journal import Journal
from relaxations.study.definition import Study
from relaxations.study.kernels import compile_for_workers
from relaxations.study.runs import Row, Run
from relaxations.support.checks import check_number
from relaxations.support.errors import ClusterError, OptionError
from relaxations.support.processes import Workers, is_worker_loss
from relaxations.support.termination import stop_deferred

CHUNK, WEIGHT_OF_A_SOLVE = 4096, 256
"""A chunk has so many graphs for the kernel. One that needs `solve` counts as so many."""
PLACEHOLDER = Graph(range(0), np.zeros((0, 2), dtype=np.int32))


class Census:
    """The counts grow as rows are delivered. Ctrl-C leaves them true of those rows."""

    def __init__(
        self,
        study: Study,
        where: str,
        jobs: int = 1,
        scheduler: Any = None,
        checkpoint: str | Path | None = None,
    ) -> None:
        check_number("jobs", jobs, 1, 4096, whole=True)
        self._study, self.question = study, _question(study, Condition.parse(where))
        self._jobs, self._scheduler, self._checkpoint = jobs, scheduler, checkpoint
        self.examined = self.kept = self.within_tolerance = 0
        self.undecided: dict[str, str] = {}
        self.is_complete = False

    def run(self, deliver: Callable[[list[Row]], object], progress: bool) -> None:
        """Deliver the rows of the graphs that are kept, a chunk at a time and in their order."""
        bar = tqdm(unit=" graphs", delay=1, leave=False, disable=None if progress else True)
        with ExitStack() as resources, bar:
            journal = workers = None
            if self._checkpoint is not None:
                journal = resources.enter_context(closing(Journal(self._checkpoint, self.question)))
            if self._jobs > 1 or self._scheduler is not None:
                if self._scheduler is None:
                    compile_for_workers([(EXAMINE.title, 0)])
                workers = resources.enter_context(Workers(self._jobs, self._scheduler))
            for findings in self._findings(journal, workers):
                with stop_deferred():
                    if findings.rows:
                        deliver(findings.rows)
                    self._count(findings)
                bar.set_postfix_str(f"{self.kept:,} kept", refresh=False)
                bar.update(findings.examined)
        self.is_complete = True

    def _count(self, findings: Findings) -> None:
        self.examined += findings.examined
        self.kept += findings.kept
        self.within_tolerance += findings.within_tolerance
        self.undecided |= findings.undecided

    def summary(self) -> str:
        """Say what became of the graphs, in one sentence."""
        condition = self.question.condition
        near = f"{self.within_tolerance:,}"
        if condition.relation == "<":
            kept = f"{condition} is proved on {self.kept:,}, and {near} are equal within tolerance"
        else:
            kept = f"{condition} on {self.kept:,}, of which {near} are equal only within tolerance"
        start = "examined" if self.is_complete else "stopped after"
        return f"{start} {self.examined:,} graphs: {kept}; {len(self.undecided):,} are undecided"

    def _findings(self, journal: Journal | None, workers: Workers | None) -> Iterator[Findings]:
        """A few chunks for each worker are under way at a time, which bounds the memory."""
        pending: deque[tuple[str, Future[Findings]]] = deque()
        for items in self._chunks():
            key = journal.key(items) if journal else ""
            known = journal.findings(key) if journal else None
            future: Future[Findings] = Future()
            if known is None and workers is not None:
                future = workers.submit(examine, self.question, items)
            else:
                future.set_result(known or examine(self.question, items))
            pending.append(("" if known else key, future))
            while pending and (pending[0][1].done() or len(pending) > _most_pending(workers)):
                yield _taken(*pending.popleft(), journal, workers)
        while pending:
            yield _taken(*pending.popleft(), journal, workers)

    def _chunks(self) -> Iterator[list[Item]]:
        items: list[Item] = []
        weight, is_for_the_kernel = 0, self.question.is_for_the_kernel
        for item in self._items():
            items.append(item)
            weight += 1 if is_for_the_kernel and small_order(item) else WEIGHT_OF_A_SOLVE
            if weight >= CHUNK:
                yield items
                items, weight = [], 0
        if items:
            yield items

    def _items(self) -> Iterator[Item]:
        """Codes in graph6 stay text, as long as nothing has to be done to their graphs."""
        study = self._study
        is_plain = (study.weights is None or study.weights is False) and not study.complement
        for position, (name, source) in enumerate(study.sources(), 1):
            with nullcontext(source) if name else _opened(source, study.format) as content:
                if content is source or isinstance(content, Path):
                    for graph in study.graphs_of(content):
                        yield replace(graph, name=name or graph.name or f"graph {position}")
                elif is_plain:
                    yield from content
                else:
                    for code in content:
                        with holding_notes():
                            (graph,) = study.graphs_of(code.encode())
                        yield graph


def _opened(source: Any, format: str | None) -> AbstractContextManager[Any]:
    """Give the codes of a line of graph6, or of a file of such lines; or else a source to read."""
    if isinstance(source, bytes) and is_six_bit(code := source.decode("latin-1").strip()):
        return nullcontext([code.removeprefix(">>graph6<<")])
    if not isinstance(source, str | Path) or format not in (None, "graph6", "sparse6"):
        return nullcontext(source)
    is_file = str(source) == "-" or is_existing_file(str(source))
    if not is_file or (isinstance(source, str) and is_name(source)):
        return nullcontext(source)
    return streamed_codes(source)


def _most_pending(workers: Workers | None) -> int:
    return 3 * workers.capacity() if workers else 0


def _taken(
    key: str, future: Future[Findings], journal: Journal | None, workers: Workers | None
) -> Findings:
    """Wait for a chunk, and record it if it has a key and another try could give no more."""
    while workers is not None and not list(workers.finished([future], 1.0)):
        pass
    try:
        findings = future.result()
    except Exception as error:
        if is_worker_loss(error):
            raise ClusterError("a worker died; with a checkpoint, the same call goes on") from None
        raise
    if journal is not None and key and findings.is_final:
        journal.add(key, findings)
    return findings


def relaxations_in(where: str) -> list[str]:
    """Return the names in a condition, which are a census's relaxations if no others are given."""
    left, _, right = Condition.parse(where)
    if not (names := [name for name in (left, right) if not is_alpha(name)]):
        raise OptionError(f"the two sides of {where} are the same")
    return names


def _question(study: Study, condition: Condition) -> Question:
    """Find the condition's sides among the study's relaxations, or add them to those."""
    if study.repeats > 1:
        raise OptionError("a census solves each graph once, so leave repeats out")
    runs = study.runs_on([PLACEHOLDER])
    sides: list[int | None] = []
    for name in (condition.left, condition.right):
        places = [at for at, run in enumerate(runs) if _has_the_name(run, name)]
        if not places and not is_alpha(name):
            bare: dict[str, Any] = {"methods": (), "method_options": {}, "model_options": {}}
            added = replace(study, relaxations=[lookup(name)], **bare).runs_on([PLACEHOLDER])
            places, runs = list(range(len(runs), len(runs) + len(added))), runs + added
        if len(places) > 1:
            raise OptionError(f"{name} in where is ambiguous, as it has several options or solvers")
        sides.append(places[0] if places else None)
    if sides[0] == sides[1]:
        raise OptionError(f"the two sides of {condition} are the same")
    for_alpha = Run(PLACEHOLDER, None, "auto", time_limit=study.time_limit)
    return Question(condition, runs, (sides[0], sides[1]), for_alpha)


def _has_the_name(run: Run, name: str) -> bool:
    if run.relaxation is None or is_alpha(name):
        return False
    with suppress(OptionError):  # A relaxation that is passed as an object need not be registered.
        return run.relaxation.name == name or run.relaxation is lookup(name)
    return False
