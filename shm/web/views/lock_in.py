"""How each sensor that is watched for lock-in is swaying now."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from shm.alerts import Watch, watches_of
from shm.alerts.lock_in import sways_at
from shm.alerts.sway import PAST_S
from shm.config import Bridge
from shm.config.monitoring.alerts import SERIOUS_FAULTS
from shm.store import Store
from shm.times import SECOND


@dataclass(frozen=True)
class SwayRow:
    watch: Watch
    #: A state, and its words.
    verdict: tuple[str, str]
    amplitude: float = math.nan
    frequency_hz: float = math.nan
    time_ns: int | None = None


def sway_rows(bridge: Bridge, store: Store) -> Iterator[SwayRow]:
    now, stored = time.time_ns(), store.waveforms.sensors()
    for watch in watches_of(bridge):
        if watch.kind != "lock_in" or watch.sensor is None:
            continue
        last_ns = store.waveforms.last_before(watch.sensor, now) if watch.sensor in stored else None
        found = list(sways_at(store, watch, [last_ns])) if last_ns else []
        if store.alerts.open_of(watch.rule, watch.sensor):
            verdict = ("alert", "Warning open")
        elif not found or now - found[0][0] > PAST_S * SECOND:  # lock-in takes no longer than that
            verdict = ("unmonitored", "No recent samples")
        elif set(store.blindness.current(stored[watch.sensor].id, found[0][0])) & set(SERIOUS_FAULTS):
            verdict = ("unmonitored", "Sensor fault")
        else:
            verdict = ("normal", "No warning")
        yield (
            SwayRow(watch, verdict, found[0][1].amplitude, found[0][1].frequency_hz, last_ns)
            if found
            else SwayRow(watch, verdict)
        )
