"""When the monitor updates the model, and from which data. The work itself runs in a process of its own.

A full update starts from the file's priors and runs. It is made at the start; when the drift baseline is
complete, with that baseline's temperature-corrected modes; and when the model, priors or runs change, with
the last week's. A revision uses only the modes of windows that no version has used, from the last week at
most. It is made 12 windows after a drift alarm, and on the schedule of `[update] every`.
"""

import hashlib
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from shm.config import Bridge, load
from shm.errors import InputError, ShmError
from shm.modal import ModalResult, Mode
from shm.monitor.baseline import Baseline, saved_baseline
from shm.monitor.model_versions import ModelVersion, list_versions
from shm.sources.base import log
from shm.store import Store
from shm.store.history import TrackedMode
from shm.times import DAY, SECOND

CHECK_INTERVAL_S = 30.0
_LEAST_WINDOWS = 12  # after an alarm, before its size is judged
_RECENT_NS = 7 * DAY
#: Errors of neighbouring windows are alike, so a mean is no better than one of this many.
_MOST_INDEPENDENT = 25
_FAILED = "updating.failed"

Stretch = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Order:
    """All that one update needs."""

    bridge: Bridge
    store_folder: Path
    reason: str
    inputs: str
    modes: ModalResult | None = None
    data_ns: Stretch | None = None
    drift_baseline_ns: Stretch | None = None
    baseline: ModelVersion | None = None


def keeps_model_current(bridge: Bridge) -> bool:
    return bridge.update.automatic and bridge.structure is not None and bool(bridge.priors)


def update_if_due(bridge: Bridge, store: Store, stop: threading.Event) -> None:
    """Make every version that is due. An order that failed waits until its inputs or its data change."""
    # A test may have been added to the file.
    current = load(bridge.path, bridge.data_folder) if bridge.path and not bridge.is_edited else bridge
    while not stop.is_set() and keeps_model_current(current) and (order := next_order(current, store)):
        key = [order.reason, order.inputs, order.data_ns and order.data_ns[1] // DAY]
        if (failed := store.database.get(_FAILED)) and failed["key"] == key:
            raise ShmError(failed["message"])
        log.info("Updating the model: %s.", order.reason)
        try:
            _carry_out(order, stop)
        except InputError as error:
            store.database.put(_FAILED, {"key": key, "message": str(error)})
            raise
        if not stop.is_set():
            latest = list_versions(store.folder)[-1]
            log.info("Model version %d: %s", latest.number, latest.summary)


def next_order(bridge: Bridge, store: Store) -> Order | None:
    versions, drift = list_versions(store.folder), saved_baseline(store)
    inputs, learnt = _digest(bridge), (drift.start_ns, drift.end_ns) if drift else None
    full = next((version for version in reversed(versions) if version.baseline is None), None)
    starts = store.history.chart(drift.end_ns, None) if drift else store.history.chart(0, 1)
    end = int(starts["start_ns"][-1]) + 1 if len(starts["start_ns"]) else 0

    def order(reason: str, stretch: Stretch | None) -> Order | None:
        modes = mean_modes(store.history.tracked_modes(*stretch)) if stretch else None
        if modes is None and not bridge.has_measurements:
            return None
        return Order(bridge, store.folder, reason, inputs, modes, stretch if modes else None, learnt)

    # A full update starts again from the file's priors, so that no measurement counts twice.
    if full is None:
        return order("the first model", learnt)
    if full.inputs != inputs:
        return order("the bridge file or its tests changed", (end - _RECENT_NS, end) if end else learnt)
    if learnt and full.drift_baseline_ns != learnt:
        return order("the drift baseline was learnt", learnt)
    if drift is None or not full.converged or full.data_ns is None:
        return None
    used = max(version.data_ns[1] for version in versions if version.data_ns)
    alarmed = np.nan_to_num(starts["alarm"]) > 0
    raised = starts["start_ns"][alarmed & ~np.r_[False, alarmed[:-1]]]
    if len(raised) and raised[-1] >= used and (starts["start_ns"] >= raised[-1]).sum() >= _LEAST_WINDOWS:
        revision = order("a drift alarm", (max(int(raised[-1]), end - _RECENT_NS), end))
    elif end - used >= bridge.update.every * SECOND:
        revision = order("the schedule", (max(used, end - _RECENT_NS), end))
    else:
        return None
    return _as_revision(revision, full, drift) if revision and revision.modes else None


def _as_revision(order: Order, baseline: ModelVersion, drift: Baseline) -> Order:
    """Only the new modes are evidence, and the drift model has already taken the weather out of them."""
    left = 2 * float(np.median(list(drift.model.residual_sd.values())))  # stiffness goes as frequency squared
    settings = order.bridge.update.model_copy(update={"seasonal_change": left})
    bridge = order.bridge.model_copy(update={"runs": (), "records": (), "update": settings})
    return replace(order, bridge=bridge, baseline=baseline)


def mean_modes(tracked: Sequence[TrackedMode]) -> ModalResult | None:
    """Each mode that many windows saw, at its median temperature-corrected frequency."""
    tracks: dict[str, list[TrackedMode]] = {}
    for sighting in tracked:
        if sighting.corrected_hz is not None:
            tracks.setdefault(sighting.label, []).append(sighting)
    most = max(map(len, tracks.values()), default=0)
    modes = [_mean_mode(track) for track in tracks.values() if len(track) >= max(most / 3, 3)]
    return ModalResult(tuple(sorted(modes, key=lambda mode: mode.frequency_hz))) if modes else None


def _mean_mode(track: Sequence[TrackedMode]) -> Mode:
    def centre(values: object) -> tuple[np.ndarray, np.ndarray]:
        median = np.median(np.asarray(values, float), axis=0)
        scatter = 1.4826 * np.median(np.abs(np.asarray(values, float) - median), axis=0)
        return median, 1.25 * scatter / np.sqrt(min(len(track), _MOST_INDEPENDENT))

    names = [
        name
        for name in track[-1].mode.shape
        if sum(name in sighting.mode.shape for sighting in track) > len(track) / 2
    ]
    shapes = np.array(
        [
            [sighting.mode.shape[name] for name in names]
            for sighting in track
            if set(names) <= sighting.mode.shape.keys()
        ]
    )
    shape, shape_sd = (
        centre(shapes / (shapes @ shapes[-1] / (shapes[-1] @ shapes[-1]))[:, None])
        if shapes.size
        else ((), ())
    )
    frequency, damping = (
        centre([sighting.corrected_hz for sighting in track]),
        centre([sighting.mode.damping_ratio for sighting in track]),
    )
    by_name = (dict(zip(names, map(float, values), strict=False)) for values in (shape, shape_sd))
    is_local = sum(sighting.mode.local for sighting in track) > len(track) / 2
    return Mode(*map(float, (*frequency, *damping)), *by_name, method="tracked", local=is_local)  # type: ignore[arg-type, misc]


def _digest(bridge: Bridge) -> str:
    tables = {"structure", "road", "lanes", "vehicles", "sensors", "runs", "records", "modes", "priors"}
    files = [bridge.data_path(entry.file) for entry in bridge.data_files]
    files += bridge.structure.paths if bridge.structure else []
    # Without defaults, so that a release that adds a key does not set off an update.
    stated = bridge.model_dump_json(include=tables, exclude_defaults=True, warnings=False)
    sizes = [file.stat().st_size if file.exists() else None for file in files]
    return hashlib.sha256(f"{stated}{bridge.update.low_pass}{sizes}".encode()).hexdigest()[:16]


def _carry_out(order: Order, stop: threading.Event) -> None:
    """A process of its own cannot hold up ingestion, and takes its memory with it when it ends."""
    command = [sys.executable, "-m", "shm.monitor.model_worker"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as worker:
        message: bytes | None = pickle.dumps(order)
        while True:
            try:
                complaint = worker.communicate(message, timeout=0.2)[1].decode(errors="replace").strip()
                break
            except subprocess.TimeoutExpired:
                message = None
                if stop.is_set():
                    worker.kill()
                    return
    if worker.returncode != 0 and not stop.is_set():
        raise InputError(
            complaint.splitlines()[-1] if complaint else f"the update ended with status {worker.returncode}"
        )
