"""The benchmark suites: what each instance is, and where its file is found."""

import csv
import os
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from importlib import resources
from pathlib import Path

from relaxations.graphs.graph import KnownAlpha
from relaxations.support.errors import DownloadError, unknown
from relaxations.support.files import write_atomically

GITHUB = "https://raw.githubusercontent.com"
ORIGIN = f"{GITHUB}/dynaroars/npbench/837023066364ed95f27cc08c2589fa0c212a2671/instances"
OWN_ORIGINS = {
    "gset": f"{GITHUB}/wangjie212/ManiSDP-matlab/00ac20cd0316a28891907be00149adca7e6ad5ab"
    "/data/Gset",
    "evil": f"{GITHUB}/psanse/CliSAT/29d8e68cd29affe55cc9d81fd2ab226fe8652cfa/instances/misclib",
    "qoblib": f"{GITHUB}/ZIB-AOPT/QOBLIB/de698d45d874ad72fe23c739b964f9d103e27669"
    "/07-independentset/instances",
}
FILE_ENDINGS = [
    kind + compression
    for kind in (".clq", ".col", ".mis", ".clq.b", ".col.b", ".txt", ".gph", "")
    for compression in ("", ".xz", ".gz", ".bz2")
]


@dataclass(frozen=True)
class Instance:
    """A benchmark graph. `vertices` and `edges` count the file as it is written."""

    suite: str
    name: str
    is_clique_instance: bool
    """If so, the stable set instance is the complement of the file."""
    vertices: int
    edges: int
    alpha: KnownAlpha | None
    download: str
    sha256: str

    @property
    def yields_to_files(self) -> bool:
        """People keep their own copies of these suites under the bare names, such as G11."""
        return self.suite in ("gset", "evil", "qoblib")

    @property
    def stable_set_edges(self) -> int:
        pairs = self.vertices * (self.vertices - 1) // 2
        return pairs - self.edges if self.is_clique_instance else self.edges


@cache
def instances() -> dict[str, Instance]:
    """Return the catalogue, by name in lower case."""
    table = (
        resources.files("relaxations.graphs.families").joinpath("catalogue.csv").read_text("utf-8")
    )
    return {row["name"].lower(): _instance(row) for row in csv.DictReader(table.splitlines())}


def _instance(row: dict[str, str]) -> Instance:
    alpha = row["alpha"] and KnownAlpha(
        int(row["alpha"]), row["alpha_is"] == "proved", row["source"]
    )
    return Instance(
        row["suite"],
        row["name"],
        row["orientation"] == "clique",
        int(row["vertices"]),
        int(row["edges"]),
        alpha or None,
        row["download"],
        row["sha256"],
    )


def suites() -> list[str]:
    return list(dict.fromkeys(instance.suite for instance in instances().values()))


def find(name: str) -> Instance | None:
    """Look up `brock200_1` or `dimacs/brock200_1`, in any letter case."""
    suite, _, bare = name.lower().rpartition("/")
    instance = instances().get(bare)
    return instance if instance and suite in ("", instance.suite) else None


def matching(pattern: str) -> list[Instance]:
    """Return the instances of a suite, or those that match a pattern like `dimacs/brock200_*`."""
    pattern = pattern.lower()
    return [
        instance
        for name, instance in instances().items()
        if pattern.rstrip("/") == instance.suite
        or fnmatchcase(f"{instance.suite}/{name}" if "/" in pattern else name, pattern)
    ]


def benchmarks(pattern: str = "*", also_known: Iterable[str] = ()) -> list[Instance]:
    """List the catalogue's benchmark graphs, without reading any.

    Parameters
    ----------
    pattern : str, default "*"
        A suite, a name, or a pattern such as `"brock*"`.
    also_known : iterable of str, default ()
        More names to suggest if nothing matches.

    Returns
    -------
    list
        The entries, each with `suite`, `name`, `vertices`, `edges` and the published `alpha`.

    Raises
    ------
    RelaxationsError
        If nothing matches.

    Examples
    --------
    >>> [(each.name, each.vertices, each.alpha.value) for each in rx.benchmarks("keller4")]
    [('keller4', 171, 11)]
    """
    if found := matching(pattern):
        return found
    names = [instance.name for instance in instances().values()]
    raise unknown("suite or graph", pattern, [*also_known, *suites(), *names])


def cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("RELAXATIONS_CACHE") or pooch.os_cache("relaxations"))


def local_file(instance: Instance) -> Path | None:
    """Return the instance's file under RELAXATIONS_DATA or in the cache, if it is there."""
    if (data := os.environ.get("RELAXATIONS_DATA")) and (found := _file_in(Path(data), instance)):
        return found
    return _file_in(cache_folder(), instance)


def _file_in(root: Path, instance: Instance) -> Path | None:
    folders = (root.expanduser() / instance.suite, root.expanduser())
    candidates = (folder / (instance.name + end) for folder in folders for end in FILE_ENDINGS)
    return next((path for path in candidates if path.is_file()), None)


def fetch(instance: Instance, progress: bool = True) -> Path:
    """Return the instance's file, downloading it into the cache if need be."""
    if found := local_file(instance):
        return found
    from relaxations.graphs.families.download import download

    name = Path(instance.download).name or f"{instance.name}.clq"
    folder = cache_folder() / instance.suite
    advice = f"put {name} in {folder}, or in a folder that RELAXATIONS_DATA names"
    if not instance.download:
        raise DownloadError(f"{instance.name} has no public download; {advice}")
    origin = os.environ.get("RELAXATIONS_MIRROR") or OWN_ORIGINS.get(instance.suite, ORIGIN)
    places = [instance.download, f"{instance.suite}/{name}", name]
    try:
        download(origin.strip(), places, instance.sha256, path := folder / name, progress)
    except DownloadError as error:
        raise DownloadError(f"{error}; or {advice}") from None
    return _unpacked(path, instance) if path.suffix == ".zip" else path


def _unpacked(archive: Path, instance: Instance) -> Path:
    """Copy an instance's file out of its suite's archive, whatever folder it has in there."""
    path = archive.with_name(f"{instance.name}.clq")
    with zipfile.ZipFile(archive) as opened:
        members = [each for each in opened.namelist() if Path(each).stem == instance.name]
        if not members:
            raise DownloadError(f"{archive} does not hold {instance.name}")
        write_atomically(path, opened.read(members[0]))
    return path
