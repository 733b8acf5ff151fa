"""A study: a grid of graphs, relaxations and solvers, checked whole before anything runs."""

import glob
import itertools
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from tqdm import tqdm

from relaxations.graphs.formats.objects import is_one_graph
from relaxations.graphs.formats.source import decode, read_bytes
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import as_graphs
from relaxations.graphs.reading import Reading, ReadingFields, ReadingOptions
from relaxations.graphs.sources import is_name
from relaxations.models.registry import lookup, with_all_spelled_out
from relaxations.sdp import BUILT_IN, Settings, checked_solver, route_named
from relaxations.stable_sets.methods import checked_method
from relaxations.study.declaration import declaration_digest
from relaxations.study.entries import Entries, Options, _names, entries_of, swept_entries
from relaxations.study.limits import (
    MAX_RUNS,
    check_run_count,
    require_room_for_generated,
    within_memory,
)
from relaxations.study.runs import Run
from relaxations.study.sweep import PLACEHOLDER, Sweep, listed
from relaxations.support.checks import check_flag, check_number
from relaxations.support.errors import GraphError, OptionError, unknown

VERSION, ITEMS_THAT_TELL = 4, 100
UNITS = {"k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
UNITS |= {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


class StudyKeywords(ReadingOptions, total=False):
    """The keys of `Study` that `compare` takes beside its own parameters."""

    solvers: Any
    memory_limit: float | str | None
    repeats: int
    seeds: Sequence[int]
    complement: bool
    methods: Any
    model_options: Options
    solver_options: Options
    method_options: Options
    version: int
    parameters: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class _Grid:
    """The keys of a study that come before the reading options."""

    graphs: Any
    """Names, patterns, generators and paths; from Python, graphs too. `{seed}` takes each seed."""
    relaxations: Any = None
    """By default `theta`, unless there are methods."""
    solvers: Any = "auto"
    tol: float = 1e-6
    time_limit: float | None = None
    memory_limit: float | str | None = None
    """For each run: gigabytes, or text such as `500 MB`."""
    repeats: int = 1
    seeds: Sequence[int] = (0,)
    weights: Any = None
    """True for the weights in each graph's file, or anything that `solve` takes, such as a path."""
    complement: bool = False
    presolve: bool = True
    methods: Any = ()
    """Stable set methods, each run with every seed."""
    model_options: Options = field(default_factory=dict)
    solver_options: Options = field(default_factory=dict)
    method_options: Options = field(default_factory=dict)
    version: int = 1
    folder: Path = field(default=Path(), metadata={"is_key": False})
    """Where relative paths are looked for first."""


@dataclass(frozen=True, eq=False)
class Study(ReadingFields, _Grid):
    """A grid of runs: every graph with every relaxation and solver, and with every method.

    The parameters are the keys of a study file. A relaxation, solver or method is a name, or a dict
    that has the key `name` and its options.

    Parameters
    ----------
    graphs : list or graph_like
        Names, patterns, generators and paths; from Python, graphs too. `{seed}` takes each seed.
    relaxations : list or str, optional
        The relaxations; by default `theta`, unless there are methods.
    solvers : list or str, default "auto"
        The solvers, as in `solve`.
    tol : float, default 1e-6
        The tolerance of each solve.
    time_limit : float, optional
        The seconds for each run.
    memory_limit : float or str, optional
        For each run of a batch: gigabytes, or text such as `500 MB`.
    repeats : int, default 1
        How many times each run is made, for timings.
    seeds : sequence of int, default (0,)
        The values of `{seed}`, and the seeds of the methods.
    weights : bool, array_like, dict, str or path, optional
        True for the weights in each graph's file, or anything that `solve` takes.
    complement : bool, default False
        Whether to take the complement of each graph.
    presolve : bool, default True
        Whether to use graph reductions, symmetry, stable sets and clique covers.
    methods : list or str, default ()
        Stable set methods, each run with every seed.
    model_options : dict, optional
        The options of each relaxation, by its name.
    solver_options : dict, optional
        The options of each solver, by its name.
    method_options : dict, optional
        The options of each method, by its name.
    version : int, default 1
        The version of the file format. Files of every version run.
    folder : path, default "."
        Where relative paths are looked for first. It is not a key of a file.
    format, sheet, encoding : str, default None
        How to read the graphs, as in `load`.
    header, zero_edges : bool, default None
        How to read the graphs, as in `load`.
    allow_truncated, undirected : bool, default False
        How to read the graphs, as in `load`.
    parameters : dict, optional
        Values for each `{name}` in a graph's name or in an option, as in `gnp:{n},{p},{seed}`.

    Raises
    ------
    OptionError
        If a name is unknown, a value is out of range, or there is nothing to run.

    Examples
    --------
    >>> study = rx.Study("cycle:{n}", ["theta", "lp_edge"], parameters={"n": [5, 7, 9]})
    >>> len(study.runs())
    6
    """

    parameters: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.version not in range(1, VERSION + 1):
            raise OptionError(
                f"this release reads studies up to version {VERSION}, not {self.version!r}"
            )
        Settings(tol=self.tol, time_limit=self.time_limit, presolve=self.presolve)
        check_number("repeats", self.repeats, 1, MAX_RUNS, whole=True)
        for seed in listed(self.seeds) or [None]:
            check_number("a seed", seed, 0, 2**62, whole=True)
        check_flag("complement", self.complement)
        Reading(**self._reading)
        if self.memory_bytes < 1e8:
            raise OptionError(
                f"memory_limit {self.memory_limit!r} is less than Python needs, 0.1 GB"
            )
        self._check_parameters()
        if not self._grid:
            raise OptionError("there is no relaxation and solver, and no method, to run")

    def _check_parameters(self) -> None:
        cells = [self.relaxations, self.solvers, self.methods]
        cells += [self.model_options, self.solver_options, self.method_options]
        in_options = self._sweep.names_in(cells)
        in_graphs = self._sweep.names_in(self.graphs) if self.parameters else []
        for name in self.parameters:
            if name not in (*in_graphs, *in_options):
                raise OptionError(f"the parameter {name} is not used; write {{{name}}} somewhere")
            if name in in_graphs and name in in_options:
                raise OptionError(
                    f"{{{name}}} is in a graph and in an option, which are swept apart; rename one"
                )

    @classmethod
    def from_mapping(cls, content: Mapping[str, Any], folder: Path = Path()) -> "Study":
        """Make a study from the keys of a study file.

        Parameters
        ----------
        content : dict
            The values by key.
        folder : path, default "."
            Where relative paths are looked for first.

        Returns
        -------
        Study
            The study.

        Raises
        ------
        OptionError
            If a key is unknown, or `graphs` is missing.
        """
        keys = [each.name for each in fields(cls) if each.metadata.get("is_key", True)]
        for key in content:
            if key not in keys:
                raise unknown("key", key, keys)
        if "graphs" not in content:
            raise OptionError("the key graphs is missing")
        return cls(**content, folder=folder)

    @classmethod
    def read(cls, path: str | Path) -> "Study":
        """Read a study file.

        Parameters
        ----------
        path : str or path
            The TOML file. Paths in it are relative to its folder.

        Returns
        -------
        Study
            The study.

        Raises
        ------
        OptionError
            If the file cannot be read, or has an unknown key.
        """
        try:
            text = decode(read_bytes(path), str(path), advice="save it as UTF-8")
        except GraphError as error:
            raise OptionError(str(error)) from None
        try:
            return cls.from_mapping(tomllib.loads(text), Path(path).expanduser().parent)
        except (tomllib.TOMLDecodeError, RecursionError, OptionError) as error:
            raise OptionError(f"{path}: {error}{_typing_hint(text, str(error))}") from None

    @property
    def memory_bytes(self) -> float:
        """The `memory_limit` in bytes, which is infinite if there is none."""
        limit = self.memory_limit
        if isinstance(limit, str):
            if not (match := re.fullmatch(r"\s*(\d+\.?\d*)\s*([kmgt]i?)b?\s*", limit.lower())):
                raise OptionError(f"memory_limit must be like '4 GB' or '500 MB', not {limit!r}")
            return float(match[1]) * UNITS[match[2]]
        if limit is not None and not (isinstance(limit, int | float) and 0 < limit < 1e5):
            raise OptionError(
                f"memory_limit must be gigabytes, or text like '500 MB', not {limit!r}"
            )
        return float("inf") if limit is None else limit * 1e9

    def runs(self, **reading: Any) -> list[Run]:
        """Read every graph, and list the work.

        Parameters
        ----------
        **reading
            Reading options of `load`, in place of the study's own.

        Returns
        -------
        list
            The planned runs.

        Raises
        ------
        GraphError
            If a graph cannot be read.
        TooLargeError
            If there are too many runs, or the graphs would not fit in memory.
        """
        graphs = list(within_memory(self._graphs(reading)))
        if not graphs:
            raise OptionError("there is no graph to run on")
        return self.runs_on(graphs)

    def runs_on(self, graphs: Sequence[Graph]) -> list[Run]:
        """List the work on some graphs, in place of the study's own.

        Parameters
        ----------
        graphs : sequence of Graph
            The graphs, as `as_graph` gives them.

        Returns
        -------
        list
            The planned runs.
        """
        check_run_count(len(graphs) * len(self._grid) * self.repeats)
        shared: dict[str, Any] = {
            key: getattr(self, key) for key in ("tol", "time_limit", "presolve")
        }
        # The digest is taken now, since a constant that a factory reads may have changed.
        declared = {id(cell["relaxation"]): cell["relaxation"] for cell in self._grid}
        digests = {key: declaration_digest(each) if each else "" for key, each in declared.items()}
        return [
            Run(graph, **cell, **shared, repeat=repeat, declaration=digests[id(cell["relaxation"])])
            for graph in graphs
            for cell in self._grid
            for repeat in range(self.repeats)
        ]

    @property
    def _reading(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Reading.names()}

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self.parameters, listed(self.seeds))

    @cached_property
    def _grid(self) -> list[dict[str, Any]]:
        methods = entries_of(
            "method", self.methods, self.method_options, lambda m: checked_method(m, {})
        )
        default = () if methods else "theta"
        named = default if self.relaxations is None else self.relaxations
        models = entries_of(
            "relaxation", with_all_spelled_out(_names(named)), self.model_options, lookup
        )
        solvers = entries_of("solver", self.solvers, self.solver_options, checked_solver)
        self._check_size(methods, models, solvers)
        methods, models, solvers = (
            swept_entries(self._sweep, each) for each in (methods, models, solvers)
        )
        for declared, options in models:
            declared.check(None, options)
        for solver, options in solvers:
            if solver in BUILT_IN:
                Settings.from_keywords(**options)
            else:
                route_named(solver, options)
        by_name = [each for each in _names(named) if with_all_spelled_out([each]) == [each]]
        asked_for = [declared for declared, _ in entries_of("relaxation", by_name, {}, lookup)]
        grid = [
            {"relaxation": declared, "options": options, "solver": solver, "solver_options": tuning}
            | {"is_asked_for": declared in asked_for or bool(options)}
            for (declared, options), (solver, tuning) in itertools.product(models, solvers)
        ]
        for (name, tuning), seed in itertools.product(methods, listed(self.seeds)):
            method = checked_method(name, tuning)
            grid.append(
                {"relaxation": None, "solver": method, "solver_options": tuning, "seed": seed}
            )
        return grid

    def _check_size(self, *kinds: Entries) -> None:
        """Refuse too many runs from the counts alone, before any option or graph is listed."""
        methods, models, solvers = (
            sum(self._sweep.count(options) for _, options in entries) for entries in kinds
        )
        named = self.graphs.values() if isinstance(self.graphs, Mapping) else self.graphs
        texts = (
            [named] if isinstance(named, str) else named if isinstance(named, Collection) else []
        )
        is_one = not isinstance(self.graphs, str) and is_one_graph(self.graphs)
        graphs = (
            1 if is_one else sum(self._sweep.count(each) for each in texts if isinstance(each, str))
        )
        cells = models * solvers + methods * len(listed(self.seeds))
        check_run_count(max(graphs, 1) * cells * self.repeats)

    def graphs_of(self, source: Any, **reading: Any) -> Iterator[Graph]:
        """Read one source, with the study's weights and orientation.

        Parameters
        ----------
        source : graph_like
            A graph, a name, a pattern or a path.
        **reading
            Reading options of `load`, in place of the study's own.

        Returns
        -------
        iterator of Graph
            The graphs that it stands for.
        """
        weights = self.weights
        if isinstance(weights, bool):
            weights = "weight" if weights else None
        elif isinstance(weights, str) and weights != "weight":
            weights = _located(weights, self.folder)
        return as_graphs(source, weights, self.complement, **self._reading | reading)

    def _graphs(self, reading: dict[str, Any]) -> Iterator[Graph]:
        names: dict[str, str] = {}
        sources = list(self.sources())
        require_room_for_generated([source for _, source in sources], self.complement)
        progress = tqdm(sources, "reading", unit=" graphs", delay=2, leave=False, disable=None)
        for position, (name, source) in enumerate(progress, 1):
            for graph in self.graphs_of(source, **reading):
                label = stem = name or graph.name or f"graph {position}"
                for copy in itertools.count(2):  # different graphs must not share a name
                    if names.get(label, graph.fingerprint) == graph.fingerprint:
                        break
                    label = f"{stem} ({copy})"
                if label not in names or not isinstance(source, str | Path):
                    names[label] = graph.fingerprint
                    yield replace(graph, name=label)

    def sources(self) -> Iterator[tuple[str, Any]]:
        """Go through `graphs` with the parameters filled in, without reading any.

        Yields
        ------
        name : str
            The name that a dict of graphs gives it, or else "".
        source : graph_like
            What `graphs_of` takes.
        """
        graphs = self.graphs
        if isinstance(graphs, Iterator):  # Its first items show whether it is one graph's pairs.
            head = list(itertools.islice(graphs, ITEMS_THAT_TELL))
            graphs = [*head, *graphs] if is_one_graph(head) else itertools.chain(head, graphs)
        if isinstance(graphs, Mapping) and not is_one_graph(graphs):
            for name, source in graphs.items():
                texts = self._sweep.texts(source) if isinstance(source, str) else [source]
                yield from ((str(name), text) for text in texts)
            return
        if not isinstance(graphs, Iterator):
            graphs = [graphs] if is_one_graph(graphs) else listed(graphs)
        for source in graphs:
            if isinstance(source, int | float | Mapping) and not is_one_graph(source):
                raise OptionError(f"graphs must hold names, patterns or paths, not {source!r}")
            if not isinstance(source, str):
                yield "", source
                continue
            for text in self._sweep.texts(source.strip()):
                if (left := PLACEHOLDER.search(text)) and is_name(text):
                    raise OptionError(f"{source} needs values of {left[1]} under [parameters]")
                yield "", text if is_name(text) else _located(text, self.folder)


def _typing_hint(text: str, error: str) -> str:
    """Name the two slips that TOML's own messages hide."""
    if re.search("[“”‘’]", text) and "line" in error:
        return "; use plain quotes"
    return "; write paths with /" if "'\\'" in error or "hex value" in error else ""


def _located(text: str, folder: Path) -> str:
    nearby = str(Path(glob.escape(str(folder)), text))
    if folder != Path() and Path(folder, text).is_file():
        return str(Path(folder, text))
    return nearby if folder != Path() and glob.glob(nearby, recursive=True) else text  # noqa: PTH207
