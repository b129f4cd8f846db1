"""When the drift model is fitted, and to what."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from shm.config import Bridge
from shm.errors import InputError
from shm.modal import DriftModel, FrequencyHistory, fit_drift_model
from shm.store import Store
from shm.times import DAY, SECOND, bounds, local, to_ns

_KEY = "baseline"


@dataclass(frozen=True)
class Baseline:
    start_ns: int
    end_ns: int
    model: DriftModel


def saved_baseline(store: Store) -> Baseline | None:
    saved = store.database.get(_KEY)
    if not (saved and saved["model"]):
        return None
    start, end = saved["range"]
    return Baseline(start, end, DriftModel.from_dict(saved["model"]))


def drift_model(store: Store) -> DriftModel | None:
    """The model that corrects the stored frequencies for temperature, once its baseline is complete."""
    baseline = saved_baseline(store)
    return baseline.model if baseline else None


def note_change(store: Store, start_ns: int) -> None:
    """A window has been analysed. If it lies in the baseline, that is fitted again."""
    end_ns = store.database.get("baseline_end_ns")
    if end_ns is not None and start_ns < end_ns:
        store.database.put("baseline_is_stale", True)


def _planned(bridge: Bridge, store: Store) -> tuple[int, int] | None:
    """The baseline's range, once there is a mode to start it."""
    settings = bridge.monitor.drift
    since = to_ns(settings.baseline_from, bridge.timezone) if settings.baseline_from else None
    first = store.database.value(
        "SELECT min(start_ns) FROM shapes WHERE start_ns >= ?", bounds(since, None)[:1]
    )
    if first is None:
        return None
    until = settings.baseline_until and to_ns(settings.baseline_until, bridge.timezone)
    return first, until or first + round(settings.baseline * SECOND)


def describe_baseline(bridge: Bridge, store: Store, show_time: Callable[[int], str] | None = None) -> str:
    saved, planned = store.database.get(_KEY), _planned(bridge, store)
    show = show_time or (lambda time_ns: local(time_ns, bridge.timezone))
    if saved and saved["model"]:
        start, end = map(show, saved["range"])
        return f"Frequencies are compared with the baseline from {start} to {end}."
    if saved:
        return f"Drift is not watched yet: {saved['reason']}."
    if planned is None:
        return "Drift is not watched yet: no mode has been identified."
    return f"Drift is not watched yet: the baseline is being learned until {show(planned[1])}."


def fit_if_due(bridge: Bridge, store: Store) -> dict[str, Any] | None:
    """A new baseline to `save`: when it is first complete, and after its data or settings have changed."""
    settings, saved = bridge.monitor.drift, store.database.get(_KEY)
    recipe, planned = settings.model_dump_json(), _planned(bridge, store)
    latest = store.database.value("SELECT max(end_ns) FROM windows")
    is_current = saved and saved["settings"] == recipe
    if planned is None or latest < planned[1]:
        return {} if saved and not is_current else None
    start, end = planned
    if is_current and not store.database.get("baseline_is_stale"):
        if saved["model"] or settings.baseline_until or latest < saved["range"][1] + DAY:
            return None
        end = latest  # it held too few modes, so it grows
    elif is_current and not settings.baseline_until and saved["range"][0] == start:
        end = saved["range"][1]
    if any(window.start_ns < end for window in store.windows.pending(most=1)):
        return None
    fitted: dict[str, Any] = {"settings": recipe, "range": [start, end], "model": None, "reason": None}
    try:
        history = _history(bridge, store, start, end)
        fitted["model"] = fit_drift_model(
            history, false_alarms_per_year=settings.false_alarms_per_year
        ).to_dict()
    except InputError as error:
        fitted["reason"] = error.cause
    return fitted


def save(store: Store, fitted: dict[str, Any]) -> None:
    with store.database.writing():
        store.database.put(_KEY, fitted or None)
        store.database.put("baseline_end_ns", fitted["range"][1] if fitted else None)
        store.database.put("baseline_is_stale", False)


def _history(bridge: Bridge, store: Store, start_ns: int, end_ns: int) -> FrequencyHistory:
    times = store.history.chart(start_ns, end_ns)["start_ns"]

    def spread(starts_ns: np.ndarray, values: np.ndarray) -> np.ndarray:
        column = np.full(len(times), np.nan)
        column[np.searchsorted(times, starts_ns)] = values
        return column

    modes = store.history.modes(start_ns, end_ns)
    names = [name for name, sensor in bridge.sensors.items() if sensor.quantity == "temperature"]
    readings = {name: store.history.sensor(name, start_ns, end_ns) for name in names}
    return FrequencyHistory(
        times,
        {label: spread(mode["start_ns"], mode["frequency_hz"]) for label, mode in modes.items()},
        {
            n: spread(samples["start_ns"], np.where(samples["faulty"], np.nan, samples["mean"]))
            for n, samples in readings.items()
        },
    )
