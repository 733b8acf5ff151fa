"""Set-up shared by the tests and the examples in docstrings."""

import gc
import os
import signal
import socket

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"
pytest.register_assert_rewrite("support")
# A shell's background job starts with Ctrl-C ignored, but several tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    gc.freeze()  # the libraries stay loaded, so the collector need not walk through them each time
    gc.set_threshold(50_000)  # CVXPY and pandas make many small objects, and few are in cycles.


@pytest.fixture(autouse=True)
def _examples_run_apart(request, doctest_namespace, monkeypatch):
    """An example sees the package as `rx`, and leaves no file, figure or registration behind."""
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    import matplotlib.pyplot as plt

    import relaxations
    from relaxations.models import registry

    doctest_namespace["rx"] = relaxations
    monkeypatch.chdir(request.getfixturevalue("tmp_path"))
    monkeypatch.setattr(registry, "_registry", relaxations.registered())
    yield
    plt.close("all")


@pytest.fixture(autouse=True)
def _no_real_downloads(monkeypatch, tmp_path_factory):
    """Point downloads at a loopback port that is held but not served, and use a scratch cache."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        monkeypatch.setenv("RELAXATIONS_MIRROR", f"http://127.0.0.1:{held.getsockname()[1]}")
        monkeypatch.setenv("RELAXATIONS_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield
