"""The commands. Each imports what it needs when it runs, which keeps `--help` quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import relaxations as rx
from relaxations.cli import options as o
from relaxations.support.lazy import lazy_module
from relaxations.support.termination import cause_of_stop

frames = lazy_module("relaxations.cli.frames")
listing = lazy_module("relaxations.cli.listing")
printing = lazy_module("relaxations.cli.printing")

app = typer.Typer(
    help="Semidefinite relaxations of the maximum stable set problem, with proved bounds.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"relaxations {rx.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
    plugins: o.Plugins = None,
) -> None:
    pass


@app.command()
@o.reads_graphs
def compare(
    source: o.Source,
    graphs: Annotated[
        list[str], Argument(metavar="GRAPH", help="Names, patterns, generators or files.")
    ],
    relaxations: Annotated[
        list[str] | None,
        Option(
            "--relaxation",
            "--relaxations",
            "-r",
            metavar="NAME,...",
            help="Names, or all. By default theta, theta_prime, iota and ssslo.",
        ),
    ] = None,
    solver: o.Solver = "auto",
    tol: o.Tol = 1e-6,
    time_limit: o.TimeLimit = None,
    presolve: o.Presolve = True,
    as_json: o.Json = False,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Also write every column to a file.")
    ] = None,
    where: Annotated[
        str | None,
        Option(metavar="CONDITION", help='Keep only the graphs with, say, "theta > alpha".'),
    ] = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="With --where: record the work, and resume it.")
    ] = None,
    plugins: o.Plugins = None,
) -> int:
    """Compare relaxations on graphs: values, gaps, equivalences."""
    from relaxations.cli.census import print_census
    from relaxations.study.census.census import Census, relaxations_in
    from relaxations.study.comparison import DEFAULT_RELAXATIONS, check_census_options, run_here
    from relaxations.support.files import replacing

    check_census_options(where, jobs, scheduler, checkpoint)
    _require_writable(csv)
    names = ",".join(
        relaxations or (DEFAULT_RELAXATIONS if where is None else relaxations_in(where))
    )
    study = rx.Study(graphs, names, solver, tol, time_limit, presolve=presolve, **source.keywords)
    if where is not None:
        print_census(census := Census(study, where, jobs, scheduler, checkpoint), as_json, csv)
        return 0 if census.is_complete else _exit_status("interrupted")
    planned = study.runs()
    is_in_full = len({id(run.graph) for run in planned}) <= frames.MOST_GRAPHS_IN_FULL
    runs = run_here(planned, True, frames.each_graph if is_in_full and not as_json else None)
    if as_json:
        print(printing.as_json(runs.to_dict("records")))
    elif summary := frames.summary(runs, with_values=not is_in_full):
        print(summary)
    status = _exit_status(*runs["status"])
    if csv is not None:
        with replacing(csv, is_whole=lambda: status == 0) as table:
            table.write(rx.tables.csv_text(runs).encode())
    if status:
        print(frames.what_was_left(runs), file=sys.stderr)
    return status


@app.command()
@o.reads_graphs
def solve(
    source: o.Source,
    graph: o.GraphName,
    relaxation: o.RelaxationName = "theta",
    solver: o.Solver = "auto",
    tol: o.Tol = 1e-6,
    time_limit: o.TimeLimit = None,
    presolve: o.Presolve = True,
    extras: o.Extras = None,
    as_json: o.Json = False,
    certificate: o.CertificateFile = None,
    digits: o.Digits = None,
    plugins: o.Plugins = None,
) -> int:
    """Solve one relaxation on one graph, with a proved bracket."""
    _require_writable(certificate)
    extra = o.keywords(
        extras, "relaxation", "solver", "tol", "time_limit", "presolve", "solver_options"
    )
    extra.setdefault("progress", sys.stderr.isatty())
    if digits is not None and solver != "auto":
        raise rx.OptionError("--digits has a solver of its own")
    loaded = source.graph(graph)
    result: rx.Result | rx.Refined
    if digits is None:
        result = rx.solve(loaded, relaxation, solver, tol, time_limit, None, presolve, **extra)
    else:
        result = rx.refine(loaded, relaxation, digits, time_limit, **extra)
    print(printing.as_json(result.to_dict()) if as_json else result)
    _save_certificate(result, certificate)
    return _exit_status(result.status)


def _save_certificate(result: "rx.Result | rx.SdpaResult | rx.Refined", path: Path | None) -> None:
    if path is None:
        return
    if result.certificate is None:
        raise rx.CertificateError(f"{path} was not written, as neither side is proved")
    result.certificate.save(path)


@app.command()
def sdp(
    file: Annotated[Path, Argument(metavar="FILE.dat-s", help="A program in SDPA sparse format.")],
    solver: o.Solver = "auto",
    tol: o.Tol = 1e-6,
    time_limit: o.TimeLimit = None,
    extras: o.Extras = None,
    as_json: o.Json = False,
    digits: o.Digits = None,
    certificate: o.CertificateFile = None,
) -> int:
    """Solve an SDPA file, with a proved bracket if it allows one."""
    _require_writable(certificate)
    extra = o.keywords(extras, "path", "solver", "tol", "time_limit", "solver_options")
    extra.setdefault("progress", sys.stderr.isatty())
    result: rx.SdpaResult | rx.Refined
    if digits is None:
        result = rx.solve_sdpa(file, solver, tol=tol, time_limit=time_limit, **extra)
    elif solver != "auto" or len(extra) > 1:
        raise rx.OptionError("--digits has a solver of its own, which takes no settings")
    else:
        from relaxations.bounds.refinement import refine_file

        result = refine_file(file, digits, time_limit, extra["progress"])
    print(printing.as_json(result.to_dict()) if as_json else result)
    _save_certificate(result, certificate)
    return _exit_status(result.status)


def _set_command(name: str, function: str, summary: str) -> None:
    """Add a command that finds a set. These differ only in the function that they call."""

    @app.command(name, help=summary)
    @o.reads_graphs
    def command(
        source: o.Source,
        graph: o.GraphName,
        method: o.Method = "auto",
        time_limit: o.TimeLimit = None,
        seed: o.Seed = 0,
        node_limit: Annotated[
            int | None, Option(metavar="N", help="Stop a search after so many nodes.")
        ] = None,
        checkpoint: Annotated[
            Path | None, Option(metavar="FILE", help="Save a search here, and resume it from here.")
        ] = None,
        certificate: Annotated[
            Path | None, Option(metavar="FILE", help="Save the set with a proof of the bound.")
        ] = None,
        jobs: o.Jobs = 1,
        scheduler: o.Scheduler = None,
        extras: o.Extras = None,
        as_json: o.Json = False,
    ) -> int:
        from relaxations.stable_sets.search.configuration import RULES

        _require_writable(certificate)
        search = {"node_limit": node_limit, "checkpoint": checkpoint, "scheduler": scheduler}
        search |= {"jobs": None if jobs == 1 else jobs, "certificate": certificate and True}
        extra = {key: value for key, value in search.items() if value is not None}
        extra |= {"progress": sys.stderr.isatty()} if method.lower() in RULES else {}
        extra |= o.keywords(extras, "method", "time_limit", "seed") | source.keywords
        found = getattr(rx, function)(graph, method, time_limit, seed=seed, **extra)
        print(printing.as_json(found.to_dict()) if as_json else printing.found_set(name, found))
        if certificate is not None:
            found.certificate.save(certificate)
        return _exit_status(found.status)


_set_command(
    "stable-set", "max_stable_set", "Find a large stable set, with a proved bound on the largest."
)
_set_command("clique", "max_clique", "Find a large clique, with a proved bound on the largest.")
_set_command(
    "cover", "min_vertex_cover", "Find a small vertex cover, with a proved bound on the least."
)


@app.command()
@o.reads_graphs
def colour(
    source: o.Source,
    graph: o.GraphName,
    method: Annotated[
        str, Option("--method", "-m", metavar="NAME", help="dsatur, or a stable set method.")
    ] = "dsatur",
    time_limit: o.TimeLimit = None,
    seed: o.Seed = 0,
    as_json: o.Json = False,
) -> int:
    """Find a colouring, with a proved bound on the fewest colours."""
    reading = source.keywords
    if reading.pop("weights") is not None:
        raise rx.OptionError("a colouring takes no weights")
    found = rx.colour(graph, method, time_limit, seed, **reading)
    print(printing.as_json(found.to_dict()) if as_json else found)
    return _exit_status(found.status)


@app.command()
def run(
    study: Annotated[
        Path, Argument(metavar="STUDY.toml", help="The graphs, relaxations, solvers and limits.")
    ],
    out: Annotated[Path | None, Option(metavar="DIR", help="The folder of the results.")] = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only list the work.")] = False,
    plugins: o.Plugins = None,
) -> None:
    """Run a study in worker processes. Run it again to go on where it stopped."""
    if out is None and not dry_run:
        raise rx.OptionError("--out must name a folder for the results")
    try:
        runs = rx.run_study(study, out or study, jobs, scheduler, dry_run=dry_run)
    except KeyboardInterrupt:
        kept = f"the finished runs are in {out}, and the same command goes on"
        print(
            f"stopped by {cause_of_stop()}; {'nothing was run' if dry_run else kept}",
            file=sys.stderr,
        )
        raise
    print(frames.plan(runs) if dry_run else frames.batch(runs, out))


@app.command()
def report(
    folder: o.Folder,
    out: Annotated[Path | None, Option(metavar="DIR", help="By default DIR/report.")] = None,
    plugins: o.Plugins = None,
) -> None:
    """Write a batch's tables and plots: HTML, LaTeX, Markdown, CSV."""
    import matplotlib

    matplotlib.use("agg")
    print(rx.report(folder, out))


@app.command()
@o.reads_graphs
def verify(
    source: o.Source,
    certificate: Annotated[Path, Argument(help="A file that `--certificate` wrote.")],
    graph: Annotated[
        str | None, Argument(help="The graph or SDPA file that it must be about.")
    ] = None,
) -> None:
    """Check a certificate, with no solver."""
    print(printing.verdict(rx.verify(certificate, graph, **source.keywords), graph))


@app.command("list")
def list_(
    what: Annotated[
        str | None,
        Argument(help="One of those lists; or a suite or pattern, for its graphs."),
    ] = None,
    plugins: o.Plugins = None,
) -> None:
    """List the relaxations, solvers, methods, suites and generators."""
    print(listing.listing(what))


@app.command("compile")
def compile_() -> None:
    """Compile every kernel now, so that no later call waits for that."""
    from relaxations.study.kernels import KERNELS

    for kernel in KERNELS.values():
        for width in kernel.widths:
            was_cached = kernel.is_cached(width)
            kernel.compiled(width)
            kept = "compiled" if kernel.is_cached(width) else "compiled, but could not be kept"
            print(f"{kernel.describe(width)}: {'already compiled' if was_cached else kept}")


@app.command()
def fetch(suite: Annotated[str, Argument(help="A suite, a pattern or a name.")]) -> None:
    """Download benchmark graphs into the cache."""
    from relaxations.graphs.families import catalogue, generators

    missing = []
    for instance in catalogue.benchmarks(suite):
        if generators.is_generator(instance.name):
            print(f"{instance.name}: generated, no file is needed")
        elif instance.download or catalogue.local_file(instance):
            print(f"{instance.name}: {catalogue.fetch(instance)}")
        else:
            missing.append(instance.name)
    if missing:
        raise rx.DownloadError(
            f"no public download of {', '.join(missing)}; put the files in "
            f"{catalogue.cache_folder()}"
        )


@app.command()
@o.reads_graphs
def export(
    source: o.Source,
    graph: o.GraphName,
    file: Annotated[Path, Argument(metavar="FILE.dat-s", help="The file to write.")],
    relaxation: o.RelaxationName = "theta",
    extras: o.Extras = None,
    plugins: o.Plugins = None,
) -> None:
    """Write a relaxation in SDPA sparse format."""
    loaded = source.graph(graph)
    sign = rx.export(loaded, relaxation, file, **o.keywords(extras, "relaxation", "path"))
    print(f"wrote {file}, whose optimum is {'minus ' * (sign < 0)}{relaxation}")


@app.command()
@o.reads_graphs
def convert(
    source: o.Source,
    graph: o.GraphName,
    file: Annotated[Path, Argument(help="The file to write; its extension names the format.")],
    to: Annotated[
        str | None, Option(metavar="FORMAT", help="The format to write, whatever the extension.")
    ] = None,
) -> None:
    """Write a graph in another format."""
    rx.save(source.graph(graph), file, to)


def _require_writable(path: Path | None) -> None:
    from relaxations.support.files import require_writable

    if path is not None:
        require_writable(path)


def _exit_status(*statuses: str) -> int:
    return 130 if "interrupted" in statuses else 0
