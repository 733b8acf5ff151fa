"""Names, generators and downloads."""

import hashlib
import io
import socket
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import DATA, needs_data, table

import relaxations as rx
from relaxations.graphs.families import catalogue, generators

FILE = b"p edge 3 2\ne 1 2\ne 2 3\n"


@needs_data
def test_generators_match_the_benchmark_files():
    rows = [row for row in table(DATA / "index.csv") if generators.is_generator(row["name"])]
    assert len(rows) > 55
    for row in rows:
        from_file = rx.as_graph(DATA / row["file"], complement=row["orientation"] == "clique")
        assert np.array_equal(rx.as_graph(row["name"]).edges, from_file.edges), row["name"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("kneser:5,2", nx.petersen_graph()),
        ("paley:13", nx.Graph(nx.paley_graph(13))),
        ("multipartite:3,2,2", nx.complete_multipartite_graph(3, 2, 2)),
        ("circulant:9,1,3", nx.circulant_graph(9, [1, 3])),
        ("myciel3", nx.mycielski_graph(4)),
        ("atlas:41", nx.graph_atlas(41)),
        ("product:cycle:5+path:3", nx.strong_product(nx.cycle_graph(5), nx.path_graph(3))),
        ("power:2,path:3", nx.strong_product(nx.path_graph(3), nx.path_graph(3))),
        ("hamming:4,2", nx.hypercube_graph(4)),
    ],
)
def test_generators_match_networkx(name, expected):
    assert nx.is_isomorphic(rx.load(name), expected)


def test_g_p_has_the_size_of_the_thesis_but_2p_maximum_sets():
    graph = rx.load("G_3")
    assert (len(graph), graph.number_of_edges()) == (2 * 3**2, 2 * 3**4 - 3**3)
    assert [len(each) for each in nx.find_cliques(nx.complement(graph))] == [3] * 6


def test_random_graphs_follow_their_seed():
    first, again, other = (rx.as_graph(f"gnp:200,0.3,{seed}") for seed in (1, 1, 2))
    assert first.fingerprint == again.fingerprint != other.fingerprint
    assert first.m == pytest.approx(0.3 * 19900, rel=0.04)


def test_a_name_gives_the_stable_set_instance():
    assert rx.solve("johnson8-2-4").value == pytest.approx(4)
    assert rx.solve("johnson8-2-4", complement=True).value == pytest.approx(7)


def test_patterns_and_suggestions():
    assert [each.name for each in catalogue.matching("dimacs/brock200_*")] == [
        f"brock200_{k}" for k in (1, 2, 3, 4)
    ]
    assert len(rx.load_all("connected:6")) == 143
    with pytest.raises(rx.GraphError, match="did you mean 'petersen'"):
        rx.load("peterson")


@needs_data
def test_the_catalogue_has_the_published_alphas():
    for row in table(DATA / "published.csv"):
        if row["quantity"].startswith("alpha") and (instance := catalogue.find(row["name"])):
            assert instance.alpha[:2] == (int(float(row["value"])), row["quantity"] == "alpha")


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """A server on loopback that sends each body, or status, of a list in turn."""
    bodies = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if isinstance(bodies[0], int):
                self.send_response(status := bodies.pop(0))
                self.send_header("Retry-After", "3600" if status == 429 and not bodies else "0")
                self.end_headers()
                return
            self.send_response(200)
            self.send_header("Content-Length", str(max(len(FILE), len(bodies[0]))))
            self.end_headers()
            self.wfile.write(bodies.pop(0))

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("RELAXATIONS_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("RELAXATIONS_CACHE", str(tmp_path))
        monkeypatch.delenv("RELAXATIONS_DATA", raising=False)
        monkeypatch.setattr("relaxations.graphs.families.download.PAUSES", (0.0, 0.0))
        yield bodies
        server.shutdown()


SMALL = replace(catalogue.find("keller4"), sha256=hashlib.sha256(FILE).hexdigest())


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ([FILE[:9]] * 3, "the transfer was cut off"),
        ([FILE.upper()], "wrong checksum"),
        ([404], "answered 404 Not Found"),
        ([503] * 3, "answered 503 Service Unavailable"),
        ([429], "answered 429 Too Many Requests, and to wait 3600 s"),
    ],
)
def test_a_bad_download_leaves_nothing_and_a_good_one_is_kept(mirror, tmp_path, bad, cause):
    mirror += bad
    with pytest.raises(rx.DownloadError, match=cause):
        catalogue.fetch(SMALL)
    assert not mirror and not [path for path in tmp_path.rglob("*") if path.is_file()]
    mirror += [429, FILE[:9], FILE]
    assert catalogue.fetch(SMALL).read_bytes() == FILE
    assert catalogue.fetch(SMALL).read_bytes() == FILE  # the server has nothing left to send


@pytest.mark.parametrize(
    "proxy", ["http://me:secret@127.0.0.1:{}", "http://", "htp://127.0.0.1:{}"]
)
def test_a_failing_proxy_is_named(mirror, monkeypatch, proxy):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", proxy.format(held.getsockname()[1]))
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        with pytest.raises(rx.DownloadError, match="the proxy failed") as caught:
            catalogue.fetch(SMALL)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("spell", [str, Path.as_uri])
def test_a_folder_is_a_mirror(mirror, monkeypatch, tmp_path, spell):
    (folder := tmp_path / "my mirror").mkdir()
    monkeypatch.setenv("RELAXATIONS_MIRROR", spell(folder))
    for content, cause in [(FILE.upper(), "has no"), (FILE, "wrong checksum")]:
        with pytest.raises(rx.DownloadError, match=cause):
            catalogue.fetch(SMALL)
        (folder / Path(SMALL.download).name).write_bytes(content)
    assert catalogue.fetch(SMALL).read_bytes() == FILE


def test_offline_the_error_says_what_to_put_where(monkeypatch):
    monkeypatch.delenv("RELAXATIONS_DATA", raising=False)
    with pytest.raises(
        rx.DownloadError, match=r"refused.*put keller4\.clq\S* in .*cache.*RELAXATIONS_DATA"
    ):
        rx.load("keller4")


def test_the_sparse_families():
    assert nx.is_isomorphic(rx.load("torus:4,5"), nx.grid_2d_graph(4, 5, periodic=True))
    assert nx.is_isomorphic(rx.load("king:4,1"), nx.strong_product(*[nx.path_graph(4)] * 2))
    assert rx.as_graph("king:40,0.8,1").n == pytest.approx(1280, abs=60)
    assert rx.as_graph("disk:3000,8,1").m == pytest.approx(12_000, rel=0.05)
    for degree in (0, 3, 17):
        assert {count for _, count in rx.load(f"regular:20,{degree},1").degree} == {degree}
    for name in ("regular:20,3,{}", "disk:50,4,{}", "king:9,0.5,{}"):
        first, again, other = (rx.as_graph(name.format(seed)).fingerprint for seed in (1, 1, 2))
        assert first == again != other
    for name in ("torus:2,5", "regular:5,3", "king:3,2", "torus:1500,1500", "king:9999,0.5"):
        with pytest.raises(rx.RelaxationsError):
            rx.load(name)


@needs_data
def test_the_further_suites(monkeypatch, tmp_path):
    assert (rx.as_graph("G14").m, len(rx.load_all("evil"))) == (4694, 20)
    assert rx.as_graph("evil-N120-p98-chv12x10").known_alpha.value == 20
    monkeypatch.chdir(tmp_path)
    (tmp_path / "G14").write_bytes(FILE)
    assert rx.as_graph("G14").m == 2


def test_a_graph_comes_out_of_its_suites_archive(mirror):
    instance = catalogue.find("evil-N120-p98-chv12x10")
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as opened:
        opened.writestr(f"../evil/{instance.name}.clq", FILE)
    mirror.append(archive.getvalue())
    instance = replace(instance, sha256=hashlib.sha256(mirror[0]).hexdigest())
    assert catalogue.fetch(instance).read_bytes() == FILE


def test_other_names_of_relaxations():
    names = ["lovasz", "Schrijver", "theta+", "ϑ′"]
    assert [rx.solve("cycle:5", name).relaxation for name in names] == [
        "theta", "theta_prime", "szegedy", "theta_prime",
    ]  # fmt: skip
    assert len(rx.Study("cycle:5", "all").runs()) == len(rx.registered())
    assert len(rx.Study("cycle:5", ["theta'", "all"]).runs()) == len(rx.registered())
