"""Where the batches of `simulate` run, and keeping them so that a long sweep can be resumed.

The batches, and so the numbers, are the same on threads and on a cluster.
"""

import hashlib
import pickle
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from shm.files import check_writable, replacing
from shm.fleet.fingerprints import code_digest
from shm.fleet.opening import open_workers
from shm.traffic.sweep import usable_cores


@contextmanager
def sweep_executor(
    *, scheduler: str | None = None, threads: int | None = None, checkpoint: str | PathLike[str] | None = None
) -> Iterator[Executor]:
    """An executor for `simulate`: the Dask cluster at `scheduler`, or else threads on this machine's cores.

    Each finished batch is kept in the folder `checkpoint`, and is not run again for the same inputs.
    """
    if checkpoint is not None:
        check_writable(checkpoint)
    if scheduler is None:
        pool = ThreadPoolExecutor(threads or usable_cores())
    else:
        pool = open_workers(scheduler, threads)
    with pool:
        yield pool if checkpoint is None else _Remembering(pool, Path(checkpoint))


class _Remembering(Executor):
    """For calls that return a tuple of arrays. A file is named by a digest of the call, so none is stale."""

    def __init__(self, pool: Executor, folder: Path) -> None:
        self._pool, self._folder = pool, folder

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future:  # type: ignore[override]
        digest = hashlib.sha256(pickle.dumps((code_digest(), function, arguments)))
        file = self._folder / f"{digest.hexdigest()[:32]}.npz"
        kept: Future = Future()
        if (arrays := _recall(file)) is not None:
            kept.set_result(arrays)
            return kept

        def keep(batch: Future) -> None:
            if not kept.set_running_or_notify_cancel():
                return
            try:
                with replacing(file) as scratch:
                    np.savez(scratch, *batch.result())
                kept.set_result(batch.result())
            except BaseException as error:
                kept.set_exception(error)

        batch = self._pool.submit(function, *arguments)
        batch.add_done_callback(keep)
        kept.add_done_callback(lambda _: batch.cancel())
        return kept


def _recall(file: Path) -> tuple[np.ndarray, ...] | None:
    """None if the file is missing or damaged."""
    try:
        with file.open("rb") as content, np.load(content) as saved:
            return tuple(saved[name] for name in saved.files)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None
