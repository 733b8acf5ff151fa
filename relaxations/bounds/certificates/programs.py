"""The witness that brackets the optimum of any program. `checker.py` has the proof."""

import math
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from relaxations import checker
from relaxations.bounds.certificates.checks import checked_bound
from relaxations.bounds.certificates.squares import SquaresWitness
from relaxations.bounds.certificates.witnesses import Witness, by_the_checker
from relaxations.graphs.graph import Graph
from relaxations.support.errors import CertificateError


@dataclass(frozen=True, eq=False)
class ProgramWitness(Witness):
    """A program and a point for each side, as the file has them. It may bound α as well."""

    program: dict[str, Any]
    primal: dict[str, Any] | None
    dual: dict[str, Any] | None
    caveats: list[str]
    alpha: SquaresWitness | None = None
    alpha_upper: float = math.inf
    note: str = ""
    """What its maker says is missing. Nothing rests on it."""
    KIND: ClassVar[str] = "program"

    def checked(self, graph: Graph, relaxation: str) -> Self:
        if not all(caveat in checker.CAVEATS for caveat in self.caveats):
            raise ValueError("it has an unknown caveat")
        if self.alpha is None:
            return replace(self, alpha_upper=math.inf)
        if graph is None or type(self.alpha) is not SquaresWitness:
            raise ValueError("its bound on α needs a graph and squares")
        return replace(self, alpha_upper=checked_bound(self.alpha_upper, -math.inf))

    def proved_bounds(self, graph: Graph, relaxation: str) -> tuple[Any, Any]:
        if self.alpha is not None:
            proved = self.alpha.proved_bounds(graph, relaxation)[1]
            if not proved <= self.alpha_upper:
                raise CertificateError(
                    f"the dual matrix proves only α ≤ {proved!r}, not {self.alpha_upper!r}"
                )
        with by_the_checker():
            points = {"primal": self.primal, "dual": self.dual}
            return checker.program_bracket(checker.read_program(self.program), points)

    def compare_with(self, path: str | Path) -> None:
        """Raise unless a file in SDPA sparse format states the program."""
        with by_the_checker():
            checker.compare_with_sdpa(checker.read_program(self.program), str(path))

    def part(self, name: str) -> Any:
        if name in vars(self) or self.alpha is None:
            return super().part(name)
        return self.alpha.part(name)

    def with_parts(self, **parts: Any) -> "ProgramWitness":
        if self.alpha is None or parts.keys() <= {each.name for each in fields(self)}:
            return replace(self, **parts)
        return replace(self, alpha=self.alpha.with_parts(**parts))

    def to_json(self) -> dict[str, Any]:
        alpha = self.alpha and self.alpha.to_json() | {"upper": self.alpha_upper}
        points = {"primal": self.primal, "dual": self.dual, "alpha": alpha}
        return {"program": self.program, "caveats": self.caveats, "note": self.note} | points

    @classmethod
    def from_json(cls, content: dict[str, Any], n: int) -> Self:
        own = {key: content[key] for key in ("program", "primal", "dual", "caveats")}
        witness, alpha = cls(**own, note=str(content.get("note", ""))), content.get("alpha")
        if alpha is None:
            return witness
        squares = SquaresWitness.from_json(alpha, n)
        return replace(witness, alpha=squares, alpha_upper=alpha["upper"])
