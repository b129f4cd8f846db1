"""Weeks of simulated results, made in seconds by varying a few windows that were really analysed.

The logger is taken to have woken once an hour, and kept its heaviest crossing. The monitor's own code tracks
the modes, learns the effect of temperature, and raises the alerts.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shm.alerts import watches_of
from shm.alerts.episodes import Episodes
from shm.bridges import build_model
from shm.config import Bridge
from shm.config.paths import number_at, resolve, with_number
from shm.modal import Mode
from shm.monitor import Recorder, analyse_window, load_window
from shm.records import Record
from shm.store import Store
from shm.store.windows import SensorResult, WindowResult
from shm.times import DAY, SECOND, moment_of

DAYS = 28
_HOUR = 3600 * SECOND
#: The bridge file describes today's bridge. So many hours ago, its centre lost this share of its stiffness.
_LOSS, _LOSS_HOURS, _WEAKENED = 0.15, 80, "structure.zones.centre.stiffness_factor"
_MODES = 3
#: An overloaded truck crossed just before, and shook the deck so much.
_OVERLOAD_HOURS, _OVERLOAD_PEAK = 81, 0.93
_PER_DEGREE, _MEAN_C = -0.001, 12.0
_SCATTER = 0.002
_KEPT_S = 6


def write_history(bridge: Bridge, store: Store, full_starts_ns: Sequence[int], seed: int) -> None:
    """Analyse the stored windows that start at these times, and give them a past."""
    random, recorder = np.random.default_rng(seed), Recorder(bridge, store)
    analysed = [analyse_window(bridge, load_window(store, start)) for start in full_starts_ns]
    heaviest = [_heaviest_crossing(store, result) for result in analysed]
    hours = np.arange(DAYS * 24, 0, -1)
    starts = full_starts_ns[0] - hours * _HOUR
    weather = 4 * np.sin(2 * np.pi * hours / 223) + 2 * np.sin(2 * np.pi * hours / 97)
    temperatures = _MEAN_C - 6 * np.cos(2 * np.pi * (starts % DAY / DAY - 0.125)) + weather
    # One window's modes stand for all, or the difference between two estimates would pass for scatter.
    modal = max((result.modal for result in analysed), key=lambda found: len(found.modes))
    today = modal.modes[:_MODES]
    sound = _before_the_loss(bridge, today)
    for hour, start, temperature in zip(hours.tolist(), starts.tolist(), temperatures.tolist(), strict=True):
        which = random.integers(len(analysed))
        template, load = analysed[which], random.uniform(0.7, 1.05)
        if hour == _OVERLOAD_HOURS:
            load = _OVERLOAD_PEAK / max(sensor.peak or 0 for sensor in template.sensors.values())
        factors = random.normal(1 + _PER_DEGREE * (temperature - _MEAN_C), _SCATTER, _MODES)
        modes = tuple(
            replace(mode, frequency_hz=mode.frequency_hz * factor)
            for mode, factor in zip(sound if hour > _LOSS_HOURS else today, factors.tolist(), strict=False)
        )
        result = _varied(bridge, template, start, load, temperature, random)
        result = replace(result, modal=replace(modal, modes=modes))
        record = _moved(heaviest[which], start - template.start_ns, load, temperature)
        store.add(record)
        # Results stand as they are: the few seconds that were kept must not be analysed in their place.
        recorder.record(result, store.windows.pending(most=1)[0].revision)
        if hour == _OVERLOAD_HOURS:
            _raise_comfort_alert(bridge, store, result, (record.start_ns or 0) + _KEPT_S * SECOND // 2)
    for result in analysed:
        recorder.record(result, store.windows.pending(most=1)[0].revision)
    recorder.catch_up()


def _before_the_loss(bridge: Bridge, modes: Sequence[Mode]) -> list[Mode]:
    """Today's modes, changed as the model's are. A loss in one zone changes the shapes too."""
    keys = resolve(bridge, _WEAKENED)
    stiffer = with_number(bridge, keys, number_at(bridge, keys) / (1 - _LOSS))
    now, then = (build_model(each).modal_model([0.0], mode_count=_MODES) for each in (bridge, stiffer))
    earlier = []
    for mode in modes:
        number = np.abs(now.frequencies_hz - mode.frequency_hz).argmin()
        gains = np.abs(then.sensor_modes[:, number] / now.sensor_modes[:, number])
        shape = {name: value * float(gains[now.sensors.index(name)]) for name, value in mode.shape.items()}
        largest, rise = max(shape.values(), key=abs), then.frequencies_hz[number] / now.frequencies_hz[number]
        shape = {name: value / largest for name, value in shape.items()}
        earlier.append(replace(mode, frequency_hz=mode.frequency_hz * float(rise), shape=shape))
    return earlier


def _heaviest_crossing(store: Store, result: WindowResult) -> Record:
    record = store.waveforms.records(result.start_ns, result.end_ns)[0]
    moving = [channel.values for channel in record.channels if channel.quantity == "acceleration"]
    half = round(_KEPT_S * record.sample_rate_hz / 2)
    middle = int(np.clip(np.abs(moving).max(axis=0).argmax(), half, record.samples - half))
    return record.cut(middle - half, middle + half)


def _moved(record: Record, shift_ns: int, load: float, temperature: float) -> Record:
    channels = tuple(
        replace(channel, values=channel.values - channel.values.mean() + temperature)
        if channel.quantity == "temperature"
        else replace(channel, values=channel.values * load)
        for channel in record.channels
    )
    return replace(record, channels=channels, start_ns=(record.start_ns or 0) + shift_ns)


def _varied(
    bridge: Bridge,
    template: WindowResult,
    start_ns: int,
    load: float,
    temperature: float,
    random: np.random.Generator,
) -> WindowResult:
    shift = start_ns - template.start_ns
    sensors = {
        name: replace(sensor, minimum=temperature, mean=temperature, maximum=temperature)
        if bridge.sensors[name].quantity == "temperature"
        else _scaled(sensor, load)
        for name, sensor in template.sensors.items()
    }
    crossings = []
    # Traffic is thinnest at three in the morning.
    busy = 0.6 - 0.4 * np.cos(2 * np.pi * (moment_of(start_ns, bridge.timezone).hour - 3) / 24)
    for crossing in (crossing for crossing in template.crossings if random.random() < busy):
        factor, static = crossing.impact_factor * random.lognormal(0, 0.25), crossing.static_peak * load
        crossings.append(
            replace(
                crossing,
                time_ns=crossing.time_ns + shift,
                peak=static * (1 + factor),
                static_peak=static,
                impact_factor=factor,
            )
        )
    return WindowResult(start_ns, template.end_ns + shift, sensors, temperature, tuple(crossings))


def _scaled(sensor: SensorResult, load: float) -> SensorResult:
    sizes = ("minimum", "maximum", "mean", "peak", "weighted_rms", "mtvv", "vdv", "peak_velocity")
    scaled = {key: vars(sensor)[key] * load for key in sizes if vars(sensor)[key] is not None}
    if count := sensor.count:
        residue = tuple(value * load for value in count.residue)
        scaled["count"] = replace(
            count, cubed_sum=count.cubed_sum * load**3, max_range=count.max_range * load, residue=residue
        )
    return replace(sensor, **scaled)


def _raise_comfort_alert(bridge: Bridge, store: Store, result: WindowResult, time_ns: int) -> None:
    for watch in watches_of(bridge):
        if watch.kind == "comfort" and watch.measure == "peak" and watch.sensor in result.sensors:
            episodes = Episodes(store, bridge.name)
            episodes.observe(watch, np.array([time_ns]), np.array([result.sensors[watch.sensor].peak]))
            for alert in store.alerts.open_of(watch.rule, watch.sensor):
                episodes.clear(alert, time_ns + watch.hold_ns)
