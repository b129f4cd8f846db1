"""Crossings of unknown vehicles in a continuous record."""

import numpy as np
from scipy import ndimage

from shm.crossings import settings
from shm.crossings.detection import find_pulses, remove_zero
from shm.crossings.results import Crossing, SensorImpact
from shm.crossings.screening import despiked, trusted_channels
from shm.crossings.settings import STATIC_CYCLES
from shm.crossings.signals import block_means, static_channels
from shm.crossings.static_peak import filter_cutoff, filtered_peak, ringing_frequency
from shm.records import Floats, Record, bridge_gaps
from shm.signals.noise import noise_level


def find_crossings(record: Record, *, first_frequency_hz: float | None = None) -> tuple[Crossing, ...]:
    """Every crossing that lies whole in the record, in order of time.

    With no crawl to refer to, the static peak is that of the signal filtered below the bridge's first mode.
    A crossing too quick or too light for that has its peak, and no impact factor.
    """
    static, _ = despiked(static_channels(record))
    if not static.channels:
        return ()
    rate = static.sample_rate_hz
    filled = np.column_stack([bridge_gaps(channel.values) for channel in static.channels])
    pulses = find_pulses(static, filled - _running_zero(filled, rate))
    crossings: list[Crossing] = []
    taken = np.zeros(static.samples, dtype=bool)
    for first, stop in pulses:
        # What is left of a stronger crossing's flanks and ringing is no vehicle.
        is_new = not taken[max(first - 1, 0) : stop + 1].any()
        taken[first : stop + (stop - first) // settings.TAIL_PARTS] = True
        if is_new and first > 0 and stop < static.samples:
            crossings.append(_measure(static, first, stop, first_frequency_hz))
    return tuple(sorted(crossings, key=lambda crossing: crossing.start_s))


def _running_zero(values: Floats, rate: float) -> Floats:
    edges = np.linspace(0, len(values), max(2, round(len(values) / rate) + 1)) - 0.5
    medians = ndimage.median_filter(
        block_means(values, edges), size=(settings.ZERO_SPAN_S, 1), mode="reflect"
    )
    centres = (edges[1:] + edges[:-1]) / 2
    return np.column_stack([np.interp(np.arange(len(values)), centres, column) for column in medians.T])


def _measure(record: Record, first: int, stop: int, first_frequency_hz: float | None) -> Crossing:
    rate = record.sample_rate_hz
    begin = max(first - 2 * (stop - first) - round(rate), 0)
    window = slice(first - begin, stop - begin)
    logged = record.cut(begin, 3 * stop - 2 * first + round(settings.CONTEXT_AFTER_S * rate))
    piece, warnings = remove_zero(logged, window.start, window.stop)
    piece, faults = trusted_channels(piece, logged, window.start, window.stop)
    duration = (stop - first) / rate
    sensors = {}
    for channel in piece.channels:
        values = channel.values
        cutoff = filter_cutoff(duration, first_frequency_hz or ringing_frequency(values[window.stop :], rate))
        peak, static = float(np.abs(values[window]).max()), filtered_peak(values, window, rate, cutoff)
        if cutoff * duration < STATIC_CYCLES:
            static = np.nan
            warnings.append("The crossing is too quick to tell its static part from vibration.")
        elif (
            peak > settings.MOST_AMPLIFIED * static
            and abs(values[window].mean()) < settings.LEAST_MEAN_LOAD * peak
        ):
            static = np.nan
            warnings.append("The signal vibrates about zero, and shows no vehicle's weight.")
        is_clear = static > settings.TRAFFIC_SIGNAL_TO_NOISE * noise_level(values)
        sensors[channel.name] = SensorImpact(peak, static, peak / static - 1 if is_clear else np.nan)
    return Crossing(first / rate, stop / rate, "low_pass", sensors, tuple(dict.fromkeys(warnings + faults)))
