"""Finding where a vehicle is on the bridge, and the zero that the sensors return to."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from shm.crossings import settings
from shm.crossings.signals import has_static_part, quantity_scales
from shm.records import Floats, Integers, Record, bridge_gaps
from shm.signals.filters import smooth
from shm.signals.noise import noise_level


def rough_zero(values: Floats, rate: float) -> Floats:
    """The zero of a run before its crossing is known: whichever simple line the most samples lie close to."""
    edge = max(
        settings.LEAST_ZERO_SAMPLES,
        min(round(settings.ZERO_EDGE_S * rate), len(values) // settings.ZERO_EDGE_PARTS),
    )
    head, tail = np.median(values[:edge]), np.median(values[-edge:])
    median = np.median(values)
    # A train loads the deck for most of its record, so the commonest level is then no zero.
    apart = abs(median - (head + tail) / 2)
    if apart > max(
        settings.LONG_LOAD_SHARE * np.ptp(values), settings.LONG_LOAD_OVER_DRIFT * abs(tail - head)
    ):
        return np.linspace(head, tail, len(values))
    levels = [np.full(len(values), level) for level in (head, tail, median)]
    lines = [np.linspace(head, tail, len(values)), *levels]
    return min(lines, key=lambda line: np.quantile(np.abs(values - line), settings.UNLOADED_SHARE))


def roughly_zeroed(record: Record) -> Floats:
    filled = [bridge_gaps(channel.values) for channel in record.channels]
    return np.column_stack([values - rough_zero(values, record.sample_rate_hz) for values in filled])


def find_pulses(record: Record, zeroed: Floats) -> list[tuple[int, int]]:
    """First and stop samples of each loading of the bridge, strongest first."""
    noise = np.array([noise_level(channel.values) for channel in record.channels])
    slow = np.abs(smooth(zeroed, settings.PULSE_SMOOTHING_S * record.sample_rate_hz))
    clear = (slow > settings.PULSE_OVER_NOISE * noise).any(axis=1)
    activity = (slow / quantity_scales(record, slow.max(axis=0))).max(axis=1)
    audible = (slow > settings.FLANK_OVER_NOISE * noise).any(axis=1)
    pulses = []
    while clear.any():
        top = int(np.argmax(np.where(clear, activity, -1)))
        first, stop = _extent(audible & (activity > settings.PULSE_EDGE_SHARE * activity[top]), top)
        pulses.append((first, stop))
        clear[first:stop] = audible[first:stop] = False
    return pulses


def _extent(loaded: np.ndarray, top: int) -> tuple[int, int]:
    """The stretch around `top`, across the short lulls between axles or spans."""
    loaded[top] = True
    labels, _ = ndimage.label(loaded)
    pieces = [piece[0] for piece in ndimage.find_objects(labels)]
    low = high = labels[top] - 1
    lull = (pieces[low].stop - pieces[low].start) / settings.LULL_PARTS
    while low > 0 and pieces[low].start - pieces[low - 1].stop < lull:
        low -= 1
    while high < len(pieces) - 1 and pieces[high + 1].start - pieces[high].stop < lull:
        high += 1
    return pieces[low].start, pieces[high].stop


def _unloaded(record: Record, first: int, stop: int) -> tuple[Integers, Integers]:
    """The samples just before and just after a crossing."""
    margin = max(1, (stop - first) // settings.ZERO_MARGIN_PARTS)
    span = max(stop - first, round(record.sample_rate_hz))
    before = np.arange(max(first - margin - span, 0), min(max(first - margin, 0), record.samples))
    after = np.arange(min(max(stop + margin, 0), record.samples), min(stop + margin + span, record.samples))
    return before, after


def _level(values: Floats) -> float:
    """A median, since the next vehicle may reach into the stretch; smoothed first, since it rings."""
    return float(np.median(smooth(values, len(values) / settings.ZERO_SMOOTHING_PARTS)))


def residuals(record: Record, first: int, stop: int) -> dict[str, float]:
    """Each gauge's level after a crossing, less that before it. `remove_zero` takes it for drift."""
    found = {}
    for channel in filter(has_static_part, record.channels):
        before, after = (channel.values[side] for side in _unloaded(record, first, stop))
        before, after = before[np.isfinite(before)], after[np.isfinite(after)]
        if min(len(before), len(after)) >= settings.LEAST_ZERO_SAMPLES:
            found[channel.name] = _level(after) - _level(before)
    return found


def remove_zero(record: Record, first: int, stop: int) -> tuple[Record, list[str]]:
    """Subtract the line through the unloaded readings just before and just after a crossing."""
    before, after = _unloaded(record, first, stop)
    sides = [side for side in (before, after) if len(side) >= settings.LEAST_ZERO_SAMPLES]
    warnings = []
    if len(sides) < 2:
        missing = "before" if len(before) < settings.LEAST_ZERO_SAMPLES else "after"
        warnings.append(
            f"The record has no unloaded stretch {missing} the crossing, so drift is not removed."
        )
    if not sides:
        sides = [
            np.arange(settings.LEAST_ZERO_SAMPLES),
            np.arange(record.samples - settings.LEAST_ZERO_SAMPLES, record.samples),
        ]
        warnings = ["The record holds no unloaded stretch, so its ends are taken as zero. Record for longer."]

    def zeroed(values: Floats, is_static: bool) -> Floats:
        usable = [kept for side in sides if len(kept := side[np.isfinite(values[side])])]
        if not usable or not is_static:
            return values - (np.nanmedian(values) if np.isfinite(values).any() else 0.0)
        levels = [_level(values[side]) for side in usable]
        centres = [side.mean() for side in usable]
        slope = (levels[-1] - levels[0]) / (centres[-1] - centres[0]) if len(usable) == 2 else 0.0
        return values - levels[0] - slope * (np.arange(len(values)) - centres[0])

    channels = (
        replace(channel, values=zeroed(channel.values, has_static_part(channel)))
        for channel in record.channels
    )
    return replace(record, channels=tuple(channels)), warnings
