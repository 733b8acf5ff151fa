from . import stable_sets
from .bounds.certificates.certificate import Certificate, verify
from .bounds.modelled import export
from .bounds.pipeline import solve
from .bounds.proving import ProblemResult, prove
from .bounds.refinement import Refined, refine
from .bounds.result import Result
from .bounds.sdpa import SdpaResult, solve_sdpa
from .graphs.families.catalogue import benchmarks
from .graphs.graph import Graph
from .graphs.load import as_graph, load, load_all, save
from .models import maps
from .models.bidual import bidual
from .models.cuts import Cuts
from .models.model import Model, build, build_infeasibility_test, build_max_cut
from .models.orbits import Orbits
from .models.registry import Relaxation, registered, relaxation
from .sdp.frontend.plugin import BPM
from .sdp.settings import Settings
from .stable_sets import StableSet, colour, max_clique, max_stable_set, min_vertex_cover
from .study.batch import run_study
from .study.comparison import compare
from .study.definition import Study
from .study.reports import plots, tables
from .study.reports.equivalence import equivalences, relations
from .study.reports.pages import report
from .study.store import load_results
from .support.errors import (
    CertificateError,
    ClusterError,
    DownloadError,
    GraphError,
    OptionError,
    ProgramError,
    RelaxationsError,
    SolverError,
    StoreError,
    TooLargeError,
)
from .support.machine import machine
from .support.status import Status

__all__ = [
    "BPM",
    "Certificate",
    "CertificateError",
    "ClusterError",
    "Cuts",
    "DownloadError",
    "Graph",
    "GraphError",
    "Model",
    "OptionError",
    "Orbits",
    "ProblemResult",
    "ProgramError",
    "Refined",
    "Relaxation",
    "RelaxationsError",
    "Result",
    "SdpaResult",
    "Settings",
    "SolverError",
    "StableSet",
    "Status",
    "StoreError",
    "Study",
    "TooLargeError",
    "as_graph",
    "benchmarks",
    "bidual",
    "build",
    "build_infeasibility_test",
    "build_max_cut",
    "colour",
    "compare",
    "equivalences",
    "export",
    "load",
    "load_all",
    "load_results",
    "machine",
    "maps",
    "max_clique",
    "max_stable_set",
    "min_vertex_cover",
    "plots",
    "prove",
    "refine",
    "registered",
    "relations",
    "relaxation",
    "report",
    "run_study",
    "save",
    "solve",
    "solve_sdpa",
    "stable_sets",
    "tables",
    "verify",
]
__version__: str
