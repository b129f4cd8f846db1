"""A bridge's durable record: a folder with waveforms in Parquet and all else in SQLite.

- A sample is acknowledged only once it is flushed to the disk, with its source's position and any alert that
  it raised. On a full disk nothing is acknowledged until there is room.
- Repeated samples are stored once, even after the first have expired. Late ones are stored in their place.
- A packet that starts less than a sample early or late leaves no gap and loses no sample.
- A damaged Parquet file fails its checksum and is named. New samples are still taken.
- A store refuses a second monitor, another window length, another quantity under a sensor's name, and a
  bridge file that differs from its own in both `name` and file name.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import numpy as np

from shm.config import Bridge
from shm.errors import InputError
from shm.records import Record
from shm.store.alert_log import AlertLog
from shm.store.archive import Archive
from shm.store.bad_data.blindness import Blindness
from shm.store.bad_data.quarantine import Quarantine
from shm.store.database import Database, NoStoreError
from shm.store.history import ResultHistory
from shm.store.journal import Journal, Piece
from shm.store.ledger import Ledger
from shm.store.outbox import Outbox
from shm.store.series import sample_times
from shm.store.waveforms import Waveforms
from shm.store.windows import Windows
from shm.times import SECOND


class Store:
    """Any number of threads and processes may read it and acknowledge alerts while one monitor writes."""

    def __init__(self, database: Database) -> None:
        self.folder = database.folder
        self.database = database
        self.waveforms = Waveforms(database)
        self.history = ResultHistory(database, self.waveforms)
        self.outbox = Outbox(database)
        self.alerts = AlertLog(database, self.outbox)
        self.ledger = Ledger(database)
        self.windows = Windows(database)
        self.archive = Archive(database)
        self.blindness = Blindness(database, self.windows)
        self.quarantine = Quarantine(database)
        self._journal = Journal(database, self.waveforms, self.ledger, self.quarantine)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def add(self, record: Record) -> list[Piece]:
        """Store a dated record of sensors in SI, mark its windows for analysis, and return what was new."""
        with self.database.writing():
            pieces = self._journal.add(record)
            if stored := [piece for piece in pieces if piece.stored]:
                starts = set().union(*(self._windows_of(piece) for piece in stored))
                self.windows.touch(starts, min(p.first_ns for p in stored), max(p.last_ns for p in stored))
        return pieces

    def put_apart(self, record: Record, reason: str) -> list[Piece]:
        """Quarantine a record whose time cannot be true, and return what was new in it."""
        with self.database.writing():
            return self._journal.put_apart(record, reason)

    def _windows_of(self, piece: Piece) -> set[int]:
        length = self.windows.length_ns
        if piece.first_ns // length == piece.last_ns // length:
            return {piece.first_ns // length * length}
        times = sample_times(piece.first_ns, piece.rate_hz, len(piece.values))[~np.isnan(piece.values)]
        return set((np.unique(times // length) * length).tolist())


def store_folder(bridge: Bridge) -> Path:
    default = f"{bridge.path.stem}.store" if bridge.path else "store"
    return bridge.folder / (bridge.monitor.store or default)


def open_store(bridge: Bridge) -> Store:
    """Open a bridge's store for reading. Raises `NoStoreError` if the monitor has not made it yet.

    Times are UTC nanoseconds since 1970, and a range leaves out its end. With `points`, the history merges
    windows, and beyond 45 days it reads daily summaries. For example::

        with open_store(shm.load("bridge.toml")) as store:
            records = store.waveforms.records(start_ns, end_ns)  # a Record for each sample rate
            outline = store.waveforms.envelope("A1", start_ns, end_ns, points=1000)
            comfort = store.history.sensor("A1", start_ns, end_ns)  # arrays, a row for each window
            modes = store.history.tracked_modes(start_ns, end_ns)  # with shapes and corrected frequencies
    """
    database = Database(store_folder(bridge), create=False)
    if database.get("window_ns") is None:
        database.close()
        raise NoStoreError(database.folder)
    return Store(database)


@contextmanager
def own_store(bridge: Bridge) -> Iterator[Store]:
    """Open or make a bridge's store as its only writer. The lock ends with the process, however that ends."""
    from filelock import FileLock, Timeout

    folder = store_folder(bridge)
    lock = FileLock(folder / "monitor.lock", thread_local=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        remedy = "Stop it first, or give this bridge a store of its own under [monitor]."
        raise InputError("another monitor is already running on this store", remedy, file=folder) from None
    except OSError as error:
        cause = f"the store cannot be made here ({error.strerror})"
        raise InputError(
            cause, "Give a folder that you can write to under [monitor].", file=folder
        ) from error
    try:
        database = Database(folder, create=True)
        try:
            with database.writing():
                _claim(database, bridge)
                store = Store(database)
                for name, sensor in bridge.sensors.items():
                    store.waveforms.register(name, sensor.quantity)
            yield store
        finally:
            database.close()
    finally:
        lock.release()


def _claim(database: Database, bridge: Bridge) -> None:
    owner = {"name": bridge.name, "file": bridge.path and bridge.path.name}
    former = database.get("bridge") or owner
    if former["name"] != owner["name"] and former["file"] != owner["file"]:
        cause = f"this store belongs to '{former['name']}'"
        remedy = "Give each bridge its own. To rename one, change its name and its file's name in two steps."
        raise InputError(cause, remedy, file=database.folder)
    database.put("bridge", owner)
    length, before = round(bridge.monitor.window * 1000) * (SECOND // 1000), database.get("window_ns")
    if before != length and database.value("SELECT 1 FROM spans LIMIT 1"):
        raise InputError(
            f"the store's windows are {before / SECOND:g} s long, and results of two lengths would overlap",
            f'Set window = "{before / SECOND:g} s" again, or start a new store.',
            file=bridge.path,
            place="monitor.window",
        )
    database.put("window_ns", length)
