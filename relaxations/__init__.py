"""Semidefinite relaxations of the maximum stable set problem, with proved bounds.

>>> import relaxations as rx
>>> round(rx.solve("petersen", "theta").value, 4)
4.0

Names load on first use, so that importing the package is quick.
"""

import importlib
from typing import Any

from relaxations.errors import (
    CertificateError,
    DownloadError,
    GraphError,
    OptionError,
    RelaxationsError,
    SolverError,
    StoreError,
    TooLargeError,
)

__version__ = "0.1.0"

_HOMES = {
    "graphs.graph": ["Graph"],
    "graphs.load": ["as_graph", "load", "load_all", "save"],
    "models.bidual": ["bidual"],
    "models.model": ["Model", "build", "build_infeasibility_test", "build_max_cut"],
    "models.registry": ["Relaxation", "registered", "relaxation"],
    "certify.certificate": ["Certificate", "verify"],
    "solvers.compiled": ["export"],
    "solvers.cvxpy_solver": ["BPM"],
    "solvers.result": ["Result"],
    "solvers.settings": ["Settings"],
    "solvers.solve": ["solve"],
    "solvers.status": ["Status"],
    "stable_sets": ["StableSet", "colour", "max_clique", "max_stable_set", "min_vertex_cover"],
    "study.batch": ["run_study"],
    "study.comparison": ["compare"],
    "study.definition": ["Study"],
    "study.equivalence": ["equivalences", "relations"],
    "study.report": ["report"],
    "study.store": ["load_results"],
}
_MODULES = {
    "maps": "models.maps",
    "plots": "study.plots",
    "stable_sets": "stable_sets",
    "tables": "study.tables",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = [
    "CertificateError", "DownloadError", "GraphError", "OptionError", "RelaxationsError",
    "SolverError", "StoreError", "TooLargeError",
]  # fmt: skip
__all__ += [*_HOME_OF, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"relaxations.{_MODULES[name]}")
    if name in _HOME_OF:
        return getattr(importlib.import_module(f"relaxations.{_HOME_OF[name]}"), name)
    raise AttributeError(f"module 'relaxations' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
