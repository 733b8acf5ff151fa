"""The one result type of every solver and relaxation."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from relaxations.bounds.certificates.certificate import Certificate
from relaxations.bounds.certifying.theta import certify_optimum
from relaxations.bounds.request import Earlier
from relaxations.bounds.texts import bracket_text, digits_to_show, value_text
from relaxations.graphs.graph import Graph
from relaxations.models.maps import theta_to_body
from relaxations.models.registry import Relaxation, built_in
from relaxations.sdp import Progress, Status
from relaxations.support.arrays import Floats, Ints
from relaxations.support.digits import rounded_up
from relaxations.support.display import Summarised
from relaxations.support.errors import OptionError
from relaxations.support.process_state import with_numpy_defaults
from relaxations.support.status import is_closed, status_with_sides


@dataclass(frozen=True, eq=False, repr=False)
class Result(Summarised):
    """The solution of one relaxation on one graph, as `solve` returns it.

    Attributes
    ----------
    graph : str
        The graph's name.
    relaxation : str
        The relaxation's name.
    solver : str
        The route really taken: `bpm`, `bpm+ipm`, `scs`, or `presolve` if no solver was needed.
    status : Status
        How the solve ended. The bounds hold whatever it is.
    value : float
        The estimate of this program's own optimum.
    lower : float
        A proved lower bound on that optimum, or −∞.
    upper : float
        A proved upper bound on that optimum, or ∞.
    alpha_bound : float
        A proved upper bound on α. It is finite, and its floor is safe for whole weights.
    alpha_bound_lower : float
        A proved lower bound on the best `alpha_bound` that this relaxation can give.
    n : int
        The number of vertices.
    m : int
        The number of edges.
    complement : bool
        Whether the graph is the complement of the one that its name denotes.
    seconds : float
        The time of the whole solve.
    build_seconds : float
        The part of that spent on compiling a CVXPY model.
    iterations : int
        The iterations of all methods together.
    primal_residual : float
        The relative violation of the primal program at the last iterate.
    dual_residual : float
        The same for the dual program.
    dnn_residual : float
        The residual of Baniasadirad §4.5, for programs with X ≥ 0; NaN for the others.
    reductions : str
        The steps that made the program smaller, such as `presolve, symmetry`.
    history : list
        For each iteration its `seconds`, `method`, residuals, and estimated `lower` and `upper`.
    message : str
        What the bracket rests on, or why a side is missing. It is empty if both are proved.

    Examples
    --------
    >>> result = rx.solve("cycle:5", "theta")
    >>> result.closed, int(result.alpha_bound), result.matrices["X"].shape
    (True, 2, (5, 5))
    """

    graph: str
    relaxation: str
    solver: str
    status: Status
    value: float
    lower: float
    upper: float
    alpha_bound: float
    alpha_bound_lower: float
    n: int
    m: int
    complement: bool
    seconds: float
    build_seconds: float
    iterations: int
    primal_residual: float
    dual_residual: float
    dnn_residual: float
    reductions: str
    history: list[Progress] = field(metadata={"scalar": False})
    _graph: Graph = field(metadata={"scalar": False})
    _matrices: Mapping[str, Floats] = field(metadata={"scalar": False})
    message: str = ""
    _solved: Any = field(default=None, metadata={"scalar": False})
    _is_builtin: bool = field(default=False, metadata={"scalar": False})
    _shares: Floats | None = field(default=None, metadata={"scalar": False})
    _rows: Ints | None = field(default=None, metadata={"scalar": False})
    _earlier: Earlier | None = field(default=None, metadata={"scalar": False})
    _solved_problem: Callable[[], Any] | None = field(default=None, metadata={"scalar": False})

    def __getstate__(self) -> dict[str, Any]:
        """A user's factory need not be picklable, so a copy goes without its problem."""
        state = vars(self) | {"_solved_problem": None}
        state.pop("problem", None)
        return state

    @property
    def _built_in(self) -> Relaxation | None:
        return built_in(self.relaxation) if self._is_builtin else None

    @property
    def closed(self) -> bool:
        """Whether both sides are proved, and meet to the tolerance."""
        return is_closed(self.status, self.lower, self.upper)

    @property
    def labels(self) -> Sequence[Hashable]:
        """The vertex behind each row of the matrices."""
        return self._graph.labels

    @property
    def pairs(self) -> list[tuple[Hashable, ...]]:
        """For a moment matrix such as `lasserre`, the pairs of vertices that have a row in it."""
        sets = [] if self._rows is None else self._rows.tolist()
        own = ([vertex for vertex in row if vertex < self.n] for row in sets)
        return [tuple(self._graph.labelled(row)) for row in own if len(row) == 2]

    @cached_property
    @with_numpy_defaults
    def matrices(self) -> dict[str, Floats]:
        """The model's variables by name, and `dual`, the multiplier of its semidefinite matrix."""
        return dict(self._matrices)

    @cached_property
    @with_numpy_defaults
    def x(self) -> Floats | None:
        """Each vertex's share in the solution, from 0 to 1; or None if the model has no such thing.

        It comes from a variable `x`, from the moments of the vertices, or from the X of (T1).
        """
        matrices, n = self._matrices, self.n
        if n == 0:
            return np.zeros(0)
        if "x" in matrices and np.shape(matrices["x"]) == (n,):
            return matrices["x"]
        if "X_hat" in matrices and (self._shares is None or self._is_builtin):
            return matrices["X_hat"][:n, n] if len(matrices["X_hat"]) > n else None
        if self._built_in is not None and self._built_in.structure.signs is not None:
            return theta_to_body(matrices["X"], self._graph.weights)
        return self._shares

    @cached_property
    def problem(self) -> Any:
        """The solved CVXPY problem, with its values and multipliers.

        If the solve's route gave none, as for ϑ or on a face, the first use calls `prove` on it.
        """
        if self._solved_problem is None:
            raise OptionError("a pickled result has no problem; call rx.prove on that of rx.build")
        return self._solved_problem()

    @cached_property
    @with_numpy_defaults
    def certificate(self) -> Certificate | None:
        """A proof of the bracket that anyone can check, or None if no side is proved.

        It is made on first use. Where the variables are moments, it also proves a bound on α.
        """
        if self._built_in is not None and self._built_in.certifies == "optimum":
            return certify_optimum(self._graph, self.relaxation, self._matrices, self.upper)
        from relaxations.bounds.certifying.graphs import certify_relaxation

        return certify_relaxation(self._solved)

    @cached_property
    @with_numpy_defaults
    def alpha_certificate(self) -> Certificate:
        """A proof of the bound on α alone, which is smaller and quicker than `certificate`.

        It raises `CertificateError` if the variables are not moments, or if a constraint fails on
        some stable set. The message then names both.
        """
        if self._built_in is not None and self._built_in.certifies == "optimum":
            assert self.certificate is not None
            return self.certificate
        from relaxations.bounds.certifying.graphs import certify_alpha

        return certify_alpha(self._solved)

    @classmethod
    def scalar_names(cls) -> list[str]:
        """List the fields that `to_dict` gives.

        Returns
        -------
        list of str
            The names, in the order of a frame's columns.
        """
        scalars = [each.name for each in fields(cls) if each.metadata.get("scalar", True)]
        return [*scalars, "closed"]

    def to_dict(self) -> dict[str, Any]:
        """Return the scalar fields.

        Returns
        -------
        dict
            Their values by name.
        """
        return {name: getattr(self, name) for name in self.scalar_names()}

    def summary(self) -> dict[str, str]:
        """Describe the result for a reader, as printing it does.

        Returns
        -------
        dict
            The text of each line by its heading. Bounds are rounded outwards.
        """
        name = f"the complement of {self.graph or 'the graph'}" if self.complement else self.graph
        digits = digits_to_show(self.value, self.lower, self.upper)
        route = (
            f"{self.solver} after {self.reductions}"
            if self.reductions and self.iterations
            else self.solver
        )
        return {
            "graph": f"{name or 'unnamed'} ({self.n:,} vertices, {self.m:,} edges)",
            "relaxation": self.relaxation,
            "value": value_text(self.value),
            "proved bracket": bracket_text(self.value, self.lower, self.upper),
            "bound on α": rounded_up(self.alpha_bound, digits),
            "status": status_with_sides(self.status, self.lower, self.upper),
            "route": f"{route}, {self.iterations:,} iterations, {self.seconds:.3g} s",
        } | ({"note": self.message} if self.message else {})
