"""The command line."""

import json
import subprocess
import sys

import pytest
from support import FORMATS, needs, needs_data, needs_program, start_command

import relaxations as rx
from relaxations.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return command


def test_compare_shows_the_counterexample(command):
    output = command("compare atlas:41 -r theta,sslo,ssslo").out
    assert "2.2500" in output
    assert "equal within tolerance: theta = sslo\n" in output
    assert "proved different: theta < ssslo\n" in output


@needs_data
def test_compare_on_benchmark_graphs(command):
    relaxations = "theta,theta_prime,iota,lift_4_6,lift_4_7,lift_4_18,ssslo,benson_ye"
    output = command(f"compare brock200_1 keller4 hamming6-4 -r {relaxations}").out
    for value in ("27.4566", "14.0122", "5.3333", "27.1967", "13.4659", "4.0000"):
        assert f" {value} " in output
    equal = "equal within tolerance: theta_prime = lift_4_6 = lift_4_7 = lift_4_18"
    assert (output.count(f"{equal}\n"), output.count(f"{equal} on 3 graphs\n")) == (3, 1)
    assert (
        output.count("equal within tolerance: theta = benson_ye")
        + output.count("theta = ssslo = benson_ye")
        == 4
    )


def test_json_is_strict_and_has_the_scalar_fields(command):
    fields = json.loads(command("solve cycle:5 --json").out, parse_constant=pytest.fail)
    assert list(fields) == rx.Result.scalar_names()
    assert fields["lower"] <= 5**0.5 <= fields["upper"]
    found = json.loads(command("stable-set power:2,cycle:5 --json").out)
    assert (found["size"], found["upper"], found["optimal"], len(found["vertices"])) == (
        5,
        5,
        True,
        5,
    )


@needs(FORMATS)
def test_orientation(command):
    by_name = command("solve johnson8-2-4 --json")
    flipped, as_written = (
        command(f"solve {FORMATS}/johnson8-2-4.clq.b --json {flag}")
        for flag in ("--complement", "")
    )
    assert [round(json.loads(each.out)["value"], 4) for each in (by_name, flipped, as_written)] == [
        4,
        4,
        7,
    ]
    assert "complement" in by_name.err and "--complement" in as_written.err and not flipped.err


@pytest.mark.parametrize(
    "line",
    [
        "solve nothing.col", "solve cycle:x", "solve petersen -r thta", "solve petersen --tol 0",
        "solve petersen --tol x", "solve petersen -o cuts", "solve petersen -o tol=1", "solve",
        "solve petersen --weighted", "sdp missing.dat-s --certificate c", "slove petersen",
        "compare petersen -s nothing", "stable-set petersen -m greedy --jobs 2", "report .",
        "run nothing.toml --out x", "run nothing.toml", "verify nothing", "fetch nothing",
        "list nothing", "export petersen .",
    ],
)  # fmt: skip
def test_bad_input_exits_2_with_one_line(command, line):
    output = command(line, 2)
    assert not output.out
    assert output.err.startswith("error: ") and output.err.count("\n") == 1


def test_a_certificate_is_saved_and_verified(command):
    command("solve cycle:7 --certificate proof.json.gz")
    assert command("verify proof.json.gz cycle:7").out.startswith("verified: 3.3176")
    assert "another graph" in command("verify proof.json.gz cycle:7 --complement", 2).err


def test_run_and_report(command, tmp_path):
    (tmp_path / "s.toml").write_text(
        'graphs = ["cycle:5", "cycle:7"]\nrelaxations = ["theta", "iota"]'
    )
    assert "4 runs, 4 to do" in command("run s.toml --dry-run").out
    assert "4 runs are in" in command("run s.toml --out out").out
    assert "3.3177" in (tmp_path / command("report out").out.strip()).read_text()


def test_list_and_convert(command):
    listing = command("list").out
    assert all(
        word in listing for word in ("lift_4_18", "clarabel", "bhoslib", "kneser:N,K", "wilson")
    )
    assert "5066" in command("list dimacs/brock200_*").out
    command("convert petersen p.g6")
    assert json.loads(command("stable-set p.g6 --json").out)["size"] == 4


@needs_program("nauty-geng")
def test_geng_can_be_piped_in():
    graphs = subprocess.run(["nauty-geng", "-q", "5"], capture_output=True, text=True).stdout
    output = start_command(
        "compare", "-", "-r", "theta,lp_clique", stdin=subprocess.PIPE
    ).communicate(graphs)[0]
    assert (
        "proved different: theta < lp_clique on 1," in output.partition("Across the 34 graphs")[2]
    )


@pytest.mark.parametrize(
    "code",
    [
        "import relaxations",
        "from relaxations.cli import main; main(['--help'])",
        "import relaxations as rx; rx.solve('cycle:5'); rx.max_stable_set('cycle:5')",
    ],
)
def test_heavy_libraries_load_on_first_use(code):
    heavy = {"cvxpy", "pandas", "matplotlib", "scipy.optimize"}
    check = f"; import sys; assert not {heavy} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code + check], capture_output=True).returncode == 0


@pytest.mark.parametrize("command", ["compare", "solve", "run", "stable-set"])
def test_help_shows_whole_flags_and_no_types_for_them(command, capsys):
    assert main([command, "--help"]) == 0
    options = capsys.readouterr().out.partition("Options:")[2]
    assert "--help" in options and "…" not in options and "<" not in options
