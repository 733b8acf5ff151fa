"""A Dask cluster as an executor of the standard library."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from relaxations.support.errors import ClusterError, OptionError

PATIENCE = 10
"""Seconds to wait for a scheduler."""


class Cluster:
    """A client, or an address at which to open one. Losing the scheduler is a `ClusterError`."""

    def __init__(self, scheduler: Any) -> None:
        self._owns_client = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owns_client else scheduler
        if not hasattr(self._client, "get_executor"):
            raise OptionError(f"scheduler must be an address or a Dask client, not {scheduler!r}")
        self._address = getattr(self._client.scheduler, "address", "of the client")
        self._pool, self._is_lost = self._client.get_executor(pure=False), False
        self._log_handlers = logging.getLogger("distributed").handlers[:]
        for handler in self._log_handlers:
            handler.addFilter(self._is_connected)

    def threads(self) -> int:
        with self._talking():
            return sum(self._client.nthreads().values())

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with self._talking():
            return self._pool.submit(function, *arguments)

    def check(self, future: Future[Any]) -> None:
        """Raise if a task ended with the scheduler. Nothing else cancels one."""
        if future.cancelled() or (future.exception() and self._client.status != "running"):
            raise self._loss()

    def close(self, farewell: Callable[[], None] | None) -> None:
        with suppress(ClusterError), self._talking():
            self._pool.shutdown(wait=False)
            if farewell is not None:
                self._client.run(farewell, on_error="ignore")
        if self._owns_client:
            with suppress(OSError):
                self._client.close()
        for handler in self._log_handlers:
            handler.removeFilter(self._is_connected)

    def _is_connected(self, _: logging.LogRecord) -> bool:
        """Dask logs a traceback for each try to reconnect, and our one line says it all."""
        return self._client.status == "running"

    @contextmanager
    def _talking(self) -> Iterator[None]:
        if self._is_lost or self._client.status != "running":
            raise self._loss()
        try:
            yield
        except Exception as error:  # a closed client raises several kinds
            if isinstance(error, OSError) or self._client.status != "running":
                raise self._loss() from None
            raise

    def _loss(self) -> ClusterError:
        self._is_lost = True
        return ClusterError(f"lost the scheduler {self._address}")


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise OptionError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        return Client(scheduler, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(f"cannot reach the scheduler {scheduler}: {error}") from None
