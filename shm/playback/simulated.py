"""A simulated bridge as its sensors would record it: trucks, ambient vibration and noise."""

import math
from collections.abc import Iterator

import numpy as np

from shm.bridges import build_model
from shm.bridges.dampers import left_out
from shm.config import Bridge
from shm.errors import InputError
from shm.records import Channel, Floats, Record
from shm.times import DAY, SECOND
from shm.traffic.simulation import simulate

_BLOCK_S = 60
_SPEEDS = (16.0, 20.0, 24.0)
_MEAN_HEADWAY_S = 40.0
_AMBIENT_MODES = 6
#: The rms of each mode's ambient acceleration where its shape is largest, in m/s^2.
_AMBIENT = 0.01
_NOISE = {"acceleration": 5e-4, "velocity": 1e-5, "strain": 1e-7, "stress": 2e4, "deflection": 2e-6} | {
    "rotation": 1e-7,
    "temperature": 0.02,
}


def simulated_traffic(
    bridge: Bridge, start_ns: int, *, duration_s: float, rate_hz: float = 100.0, seed: int = 0
) -> Iterator[Record]:
    """Consecutive records of the bridge's sensors, from its model.

    Its first vehicle (or an HS20) crosses alone about every 40 s, at one of three speeds and with a random
    load. Temperature follows the day and does not act on the bridge. A sensor with no place gives only noise.
    """
    if not (0 < duration_s < math.inf and 1 <= rate_hz <= 10_000):
        raise InputError("this duration or rate cannot be simulated", "Give a time, and from 1 to 10,000 Hz.")
    if not any(sensor.is_predicted for sensor in bridge.sensors.values()):
        raise InputError("no sensor has a place on the model", "Give each its x.", file=bridge.path)
    random = np.random.default_rng(seed)
    ambient, crossings = _Ambient(bridge, rate_hz, random), _crossings(bridge, rate_hz, seed)
    return _blocks(bridge, start_ns, round(duration_s * rate_hz), rate_hz, ambient, crossings, random)


def _blocks(
    bridge: Bridge,
    start_ns: int,
    samples: int,
    rate_hz: float,
    ambient: "_Ambient",
    crossings: list[Floats],
    random: np.random.Generator,
) -> Iterator[Record]:
    block, longest = round(_BLOCK_S * rate_hz), max(len(history) for history in crossings)
    traffic, arrival = np.zeros((block + longest, len(bridge.sensors))), round(10 * rate_hz)
    for first in range(0, samples, block):
        while arrival < first + block:
            crossing = crossings[random.integers(len(crossings))] * random.uniform(0.5, 1.1)
            traffic[arrival - first :][: len(crossing)] += crossing
            arrival += len(crossing) + round(random.exponential(_MEAN_HEADWAY_S / 2) * rate_hz)
            arrival += max(round(_MEAN_HEADWAY_S / 2 * rate_hz) - len(crossing), 0)
        count, block_ns = min(block, samples - first), start_ns + round(first * SECOND / rate_hz)
        values = traffic[:count] + ambient.next(count)
        traffic = np.vstack([traffic[block:], np.zeros((block, len(bridge.sensors)))])
        days = (block_ns % DAY + np.arange(count) * (SECOND / rate_hz)) / DAY
        channels = []
        for (name, sensor), column in zip(bridge.sensors.items(), values.T, strict=True):
            level = (
                12 - 6 * np.cos(2 * np.pi * (days - 0.125)) if sensor.quantity == "temperature" else column
            )
            noise = random.normal(0, _NOISE.get(sensor.quantity, 10.0), count)
            channels.append(Channel(name, level + noise, sensor.quantity))
        yield Record(tuple(channels), rate_hz, block_ns, "simulated", warnings=left_out(bridge))


def _crossings(bridge: Bridge, rate_hz: float, seed: int) -> list[Floats]:
    """One crossing at each speed, with a column for each sensor."""
    result = simulate(
        bridge, next(iter(bridge.vehicles), "HS20"), speed=_SPEEDS, roads=1, seed=seed, low_pass=0.3 * rate_hz
    )
    crossings = []
    for history in map(result.history, range(len(_SPEEDS))):
        times, nothing = np.arange(0, history.time_s[-1], 1 / rate_hz), np.zeros(len(history.time_s))
        columns = [np.interp(times, history.time_s, history.values.get(n, nothing)) for n in bridge.sensors]
        # The history ends while the bridge still vibrates, and a step would pass for a blow.
        fade = np.minimum((times[-1] - times) / (0.15 * times[-1]), 1.0)
        crossings.append(np.column_stack(columns) * fade[:, None])
    return crossings


class _Ambient:
    """Each mode under white noise, with its exact frequency and damping at any rate."""

    def __init__(self, bridge: Bridge, rate_hz: float, random: np.random.Generator) -> None:
        model = build_model(bridge).modal_model([bridge.lane(None).y], mode_count=_AMBIENT_MODES)
        kept = (model.frequencies_hz < 0.4 * rate_hz) & (model.damping_ratios < 0.5)
        omega, damping = 2 * np.pi * model.frequencies_hz[kept], np.maximum(model.damping_ratios[kept], 1e-3)
        roots = omega * (-damping + 1j * np.sqrt(1 - damping**2))
        self._poles, self._random = np.exp(roots / rate_hz), random
        self._states = np.zeros((len(omega), 1), complex)
        largest = np.abs(model.shapes[:, :, kept]).max(axis=(0, 1))
        # A mode that does not move the lane is left at rest.
        sizes = np.where(largest > 0.01 * largest.max(initial=0), _AMBIENT / omega**2 / (largest + 1e-300), 0)
        sizes = sizes * np.sqrt(2 * (1 - np.abs(self._poles) ** 2))
        self._weights = np.zeros((len(omega), len(bridge.sensors)), complex)
        for name, quantity, row in zip(model.sensors, model.quantities, model.sensor_modes, strict=True):
            order = {"acceleration": 2, "velocity": 1}.get(quantity, 0)
            self._weights[:, list(bridge.sensors).index(name)] = row[kept] * sizes * roots**order

    def next(self, count: int) -> Floats:
        from scipy.signal import lfilter

        modes = np.empty((count, len(self._poles)), complex)
        for index, pole in enumerate(self._poles):
            force = self._random.normal(size=count)
            modes[:, index], self._states[index] = lfilter([1], [1, -pole], force, zi=self._states[index])
        return (modes @ self._weights).real
