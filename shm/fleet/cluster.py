"""The workers of a Dask cluster that is already running.

The work of a worker that dies goes to another. The run ends with a message if the scheduler is lost, has no
worker for two minutes, or has a worker with other code. Answers are pickles, so the cluster must be trusted.
"""

import asyncio
import logging
import pickle
import re
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import ExitStack
from typing import Any

import dask
from distributed import Client, KilledWorker

from shm.errors import InputError
from shm.fleet.fingerprints import code_digest
from shm.fleet.workers import ClusterError, WorkerDiedError, Workers, raise_if_stopped

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):(?P<port>\d{1,5})", re.ASCII)
_CONNECT_S = 10.0
#: A cluster may be without workers for so long, while they start or restart.
_PATIENCE_S = 120.0
_POLL_S = 1.0
_MOST_CALLS = 512


class ClusterWorkers(Workers):
    """Calls travel as plain bytes with their data, so that the scheduler loads none of the numerical code."""

    def __init__(self, address: str) -> None:
        if not (parts := _ADDRESS.fullmatch(address)) or not 0 < int(parts["port"]) < 65536:
            raise InputError(f"'{address}' is not a scheduler's address", "Write it as tls://HOST:8786.")
        super().__init__(_MOST_CALLS)
        self._address = address
        self._counting, self._suspect = threading.Lock(), threading.Lock()
        self._counted_at, self._staffed_at = -_POLL_S, time.monotonic()
        with ExitStack() as stack:
            stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}))
            # Dask logs tracebacks of the failures that are raised here as messages.
            log = logging.getLogger("distributed")
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
            self._client = stack.enter_context(_connect(address))
            self._count_workers()
            self._resources = stack.pop_all()

    def _release(self) -> None:
        self._resources.close()

    def _run(self, function: Callable[..., Any], arguments: tuple) -> Any:
        call = pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)
        try:
            answer = self._send(function.__name__, call)
        except KilledWorker:
            # Dask blames every call that a dead worker held. Tried apart, the innocent ones pass.
            with self._suspect:
                try:
                    answer = self._send(function.__name__, call)
                except KilledWorker:
                    raise WorkerDiedError from None
        result, error = pickle.loads(answer)
        if error is not None:
            raise error
        return result

    def _send(self, name: str, call: bytes) -> bytes:
        try:
            future = self._client.submit(_answer, code_digest(), call, key=f"{name}-{uuid.uuid4().hex}")
            # Dask fetches several answers as one task, so a timeout on one fetch would cancel the others.
            fetch = asyncio.run_coroutine_threadsafe(
                self._client.gather(future, asynchronous=True), self._client.loop.asyncio_loop
            )
            while True:
                raise_if_stopped(self.stopped)
                self._count_workers()
                if wait([fetch], _POLL_S).done:
                    return fetch.result()
        except (KilledWorker, ClusterError):
            raise
        except Exception as error:
            raise self._failure(error) from error

    def _count_workers(self) -> None:
        """Keeps `slots` current, as workers come and go."""
        with self._counting:
            if time.monotonic() - self._counted_at >= _POLL_S:
                try:
                    threads = sum(self._client.nthreads().values())
                except Exception as error:
                    raise self._failure(error) from error
                self.slots, self._counted_at = max(threads, 1), time.monotonic()
                self._staffed_at = self._counted_at if threads else self._staffed_at
            if self._counted_at - self._staffed_at > _PATIENCE_S:
                raise ClusterError(
                    f"The scheduler at {self._address} has had no worker for {_PATIENCE_S:g} s. "
                    "Start some with `dask worker`, and run the same command to go on."
                )

    def _failure(self, error: Exception) -> ClusterError:
        return ClusterError(
            f"The cluster at {self._address} failed ({_first_line(error)}). Check that its scheduler runs, "
            "and that it and the workers have bridge-shm installed. Then run the same command to go on."
        )


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False, direct_to_workers=False)
    except Exception as error:
        raise ClusterError(
            f"No Dask scheduler can be reached at {address} ({_first_line(error)}). "
            "Check the address, that it runs, and for tls:// the certificate in Dask's configuration."
        ) from error


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:200].rstrip(".") or type(error).__name__


def _answer(code: str, call: bytes) -> bytes:
    """On a worker: the pickled result and error of a call."""
    if code != code_digest():
        raise ClusterError(
            "A worker runs another version of bridge-shm, and its results could differ. "
            "Install this one on every worker, and restart them."
        )
    try:
        function, arguments = pickle.loads(call)
        return pickle.dumps((function(*arguments), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        return pickle.dumps((None, error))
