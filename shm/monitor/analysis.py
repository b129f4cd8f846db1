"""What one window shows by itself. `analyse_window` is pure, so it can run on any worker.

Windows start at whole multiples of their length in UTC. Each is read with up to 30 s on either side, so that
filters are settled and a crossing on its edge counts once. Modes need 2 min of data, or half a window if that
is less. A crossing's static peak is that of the low-passed signal, for which `frequency` under `[assess]`
gives the first mode.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from shm.alerts.health import DYNAMIC_HZ
from shm.assess import ComfortMeter, Motion, Tally
from shm.assess.readings import PLAUSIBLE
from shm.config import Bridge
from shm.config.monitoring.alerts import SERIOUS_FAULTS
from shm.crossings import find_crossings
from shm.modal import ModalResult, identify_modes
from shm.monitor.fatigue import count_cycles
from shm.readers.faults import find_faults
from shm.records import Channel, Record
from shm.sources.base import reason_of
from shm.store import Store
from shm.store.bad_data.blindness import BlindStretch
from shm.store.windows import SensorCrossing, SensorResult, WindowResult, failure_warning
from shm.times import SECOND

_LEAST_FOR_MODES_S = 120.0
_LEAST_FOR_FAULTS = 64
#: With one of these a sensor's window gives no figures: a dead accelerometer must not pass for a calm deck.
_SPOILING = {"dead", "implausible", "offset", "unit"}
#: After these the sensor rests at another level.
_SHIFTS = ("shifted", "reversed", "edited", "offset")


@dataclass(frozen=True)
class WindowData:
    """A window's samples with some seconds on either side, as a record for each sample rate."""

    start_ns: int
    end_ns: int
    records: tuple[Record, ...]
    #: What was found wrong with the sensors as these samples arrived.
    blind: tuple[BlindStretch, ...] = ()


def load_window(store: Store, start_ns: int) -> WindowData:
    end_ns, margin = start_ns + store.windows.length_ns, store.windows.margin_ns
    reach = start_ns - margin, end_ns + margin
    return WindowData(
        start_ns, end_ns, store.waveforms.records(*reach), tuple(store.blindness.between(*reach))
    )


def analyse_window(bridge: Bridge, data: WindowData) -> WindowResult:
    """Health, comfort, cycles, crossings and modes. A step that fails leaves a warning; the rest stand."""
    warnings: list[str] = []
    sensors: dict[str, SensorResult] = {}
    crossings: list[SensorCrossing] = []
    sound_records = []
    for whole in data.records:
        inside = _inside(whole, data)
        found = {}
        for channel in whole.channels:
            if channel.name in bridge.sensors and not np.isnan(channel.values[inside]).all():
                with _guarded(channel.name, warnings):
                    found[channel.name] = _sensor(bridge, channel, whole, data, warnings)
        for name in found.keys() & sensors.keys():
            warnings.append(f"{name} changed its sample rate, and only the longer part is analysed.")
            del (found if found[name].measured_s <= sensors[name].measured_s else sensors)[name]
        sensors |= found
        # A clipped sensor is left in: the later steps leave out what it spoils, and say so.
        sound = whole.select(name for name, result in found.items() if not _SPOILING & {*result.faults})
        if whole.sample_rate_hz >= DYNAMIC_HZ and sound.channels:
            sound_records.append(sound.cut(inside.start, inside.stop))
            with _guarded("crossings", warnings):
                crossings += _crossings(bridge, sound, data)
    modal = ModalResult()
    with _guarded("modes", warnings):
        modal = _modes(bridge, sound_records)
    readings = temperatures_of(
        bridge, {name: (samples.mean, samples.is_faulty) for name, samples in sensors.items()}
    )
    temperature = float(np.mean(list(readings.values()))) if readings else None
    return WindowResult(
        data.start_ns,
        data.end_ns,
        sensors,
        temperature,
        tuple(crossings),
        modal,
        (*warnings, *modal.warnings),
    )


def temperatures_of(bridge: Bridge, means: dict[str, tuple[float, bool]]) -> dict[str, float]:
    """Of each sensor's mean and whether it is faulty, the sound temperatures."""
    return {
        name: mean
        for name, (mean, is_faulty) in means.items()
        if name in bridge.sensors and bridge.sensors[name].quantity == "temperature" and not is_faulty
    }


@contextmanager
def _guarded(what: str, warnings: list[str]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        warnings.append(failure_warning(what, reason_of(error)))


def _inside(record: Record, data: WindowData) -> slice:
    return _between(record, data.start_ns, data.end_ns)


def _between(record: Record, start_ns: int, end_ns: int) -> slice:
    assert record.start_ns is not None
    first, stop = (
        int(
            np.clip(
                np.ceil((edge - record.start_ns) * record.sample_rate_hz / SECOND - 1e-6), 0, record.samples
            )
        )
        for edge in (start_ns, end_ns)
    )
    return slice(first, stop)


def _sensor(
    bridge: Bridge, channel: Channel, record: Record, data: WindowData, warnings: list[str]
) -> SensorResult:
    rate, inside = record.sample_rate_hz, _inside(record, data)
    blind = [stretch for stretch in data.blind if stretch.sensor == channel.name]
    values = channel.values[inside]
    present = values[~np.isnan(values)]
    low, high = float(present.min()), float(present.max())
    faults: list[str] = []
    if rate >= DYNAMIC_HZ and channel.quantity != "temperature" and len(present) >= _LEAST_FOR_FAULTS:
        faults += [fault.kind for fault in find_faults(values, rate)]
    least, most = PLAUSIBLE.get(channel.quantity or "", (-np.inf, np.inf))
    if low < least or high > most:
        faults.append("implausible")
    faults += [
        stretch.fault
        for stretch in blind
        if stretch.fault in SERIOUS_FAULTS
        and stretch.last_ns >= data.start_ns
        and stretch.first_ns < data.end_ns
    ]
    found = tuple(dict.fromkeys(faults))
    result = SensorResult(len(present), len(present) / rate, low, high, float(present.mean()), found)
    if _SPOILING & set(faults):
        return result
    if channel.quantity == "acceleration" and rate >= DYNAMIC_HZ:
        with _guarded(f"comfort at {channel.name}", warnings):
            motions = _motions(bridge, channel, record, blind)
            direction = bridge.sensors[channel.name].direction
            return replace(result, **_comfort(motions, Tally(rate, direction), inside))  # type: ignore[arg-type]
    with _guarded(f"fatigue at {channel.name}", warnings):
        return replace(result, count=count_cycles(bridge, channel, rate, inside))
    return result


def _motions(bridge: Bridge, channel: Channel, record: Record, blind: list[BlindStretch]) -> Iterator[Motion]:
    """The motion without the samples of a fault. The meter starts again wherever the level shifts."""
    values, restarts = channel.values.copy() if blind else channel.values, {0, record.samples}
    for stretch in blind:
        if stretch.fault in (*_SHIFTS, "glitch", "implausible"):
            # A sample more on each side, as the two clocks round differently.
            step = round(SECOND / record.sample_rate_hz)
            part = _between(record, stretch.first_ns - step, stretch.last_ns + step + 1)
            values[part] = np.nan
            restarts |= {part.stop} if stretch.fault in _SHIFTS else set()
    direction, low_pass = bridge.sensors[channel.name].direction, bridge.assess.low_pass
    for first, stop in pairwise(sorted(restarts)):
        meter = ComfortMeter(record.sample_rate_hz, direction, low_pass_hz=low_pass)
        for motion in (meter.push(values[first:stop]), meter.flush()):
            yield replace(motion, first=first + motion.first)


def _comfort(motions: Iterator[Motion], tally: Tally, inside: slice) -> dict[str, float]:
    integrated_peak = 0.0
    for motion in motions:
        part = slice(max(inside.start - motion.first, 0), max(inside.stop - motion.first, 0))
        arrays = {key: value[part] for key, value in vars(motion).items() if isinstance(value, np.ndarray)}
        tally.add(kept := Motion(first=tally.samples, **arrays))  # type: ignore[arg-type]
        integrated_peak = np.abs(kept.acceleration).max(
            initial=integrated_peak, where=~np.isnan(kept.velocity)
        )
    measures = tally.measures()
    found = {key: getattr(measures, key) for key in ("peak", "weighted_rms", "mtvv", "vdv", "peak_velocity")}
    if integrated_peak < 0.8 * measures.peak:  # the strongest motion came while the integrator was settling
        del found["peak_velocity"]
    return found


def _crossings(bridge: Bridge, record: Record, data: WindowData) -> Iterator[SensorCrossing]:
    """Those whose middle lies in the window, so that one across an edge counts once."""
    assert record.start_ns is not None
    for crossing in find_crossings(record, first_frequency_hz=bridge.assess.frequency):
        middle = record.start_ns + round((crossing.start_s + crossing.end_s) / 2 * SECOND)
        for name, found in crossing.sensors.items() if data.start_ns <= middle < data.end_ns else ():
            duration = crossing.end_s - crossing.start_s
            yield SensorCrossing(name, middle, duration, found.peak, found.static_peak, found.impact_factor)


def _modes(bridge: Bridge, records: list[Record]) -> ModalResult:
    settings = bridge.monitor.modes
    # The same sensors in every window, or else the shapes could not be compared.
    moving = [
        name for name, sensor in bridge.sensors.items() if sensor.quantity in ("acceleration", "velocity")
    ]
    names = (
        settings.sensors
        or moving
        or [n for n, sensor in bridge.sensors.items() if sensor.quantity != "temperature"]
    )
    chosen = [record.select(name for name in record.names if name in names) for record in records]
    best = max(chosen, key=lambda record: len(record.channels), default=None)
    if best is None or not best.channels:
        return ModalResult()
    measured_s = (
        max(np.count_nonzero(~np.isnan(channel.values)) for channel in best.channels) / best.sample_rate_hz
    )
    if measured_s < min(_LEAST_FOR_MODES_S, bridge.monitor.window / 2):
        return ModalResult(warnings=(f"{measured_s:.3g} s of data are too few for modes.",))
    result = identify_modes(best, fmin=settings.fmin, fmax=settings.fmax)
    return replace(result, poles=(), spectrum=None)
