"""Finding, naming and correcting the faults of a record. Modes hardly depend on any one sample."""

from collections import defaultdict

import numpy as np

from shm.errors import listed
from shm.modal import settings
from shm.modal.signals import Signals, storage_type
from shm.records import Channel, Flags, Floats, Record, bridge_gaps, stretches
from shm.signals.faults.clipping import clipped_samples
from shm.signals.faults.spikes import without_spikes
from shm.signals.faults.stuck import stuck_stretches

_ROUNDING = 1e-13  # of a reading
_MUCH_CLIPPING = f"clipping in over {100 * settings.MOST_CLIPPED:g} % of the samples"
#: The channels that have each fault, by the sentence that describes it.
Faults = dict[str, list[str]]


def screen(record: Record) -> tuple[Signals | None, list[str]]:
    """The record's live channels with gaps and spikes bridged, and a sentence for each fault found."""
    channels = [channel for channel in record.channels if channel.quantity != "temperature"]
    if not channels:
        return None, ["there is no channel that measures vibration."]
    if record.samples < settings.LEAST_SAMPLES:
        return None, [
            f"the record is too short: {record.samples} samples, and {settings.LEAST_SAMPLES} are needed."
        ]
    faults: Faults = defaultdict(list)
    missing = {channel.name: _missing(channel, record.sample_rate_hz, faults) for channel in channels}
    channels = _drop_sparse([c for c in channels if not missing[c.name].all()], missing, faults)
    clipped = {channel.name: _clipped(channel.values, missing[channel.name]) for channel in channels}
    channels = _drop_clipped(channels, clipped, faults)
    values: Floats = np.empty((record.samples, len(channels)), storage_type(record.samples), order="F")
    varying: list[Channel] = []
    for channel in channels:
        column = values[:, len(varying)]
        column[:] = _corrected(channel, missing[channel.name], faults)
        if np.ptp(column) > 0:
            varying.append(channel)
        else:
            faults["constant but for spikes, so left out"].append(channel.name)
    channels, values = varying, values[:, : len(varying)]
    usable = np.ones(record.samples, dtype=bool)
    for channel in channels:
        lost = missing[channel.name]
        for first, stop in stretches(lost):
            usable[first:stop] &= stop - first <= settings.SHORT_GAP
        if lost.any():
            seconds = lost.sum() / record.sample_rate_hz
            faults[f"gaps of {seconds:.2g} s in all were bridged or left out"].append(channel.name)
        if clipped[channel.name].mean() <= settings.MOST_CLIPPED:
            usable &= ~clipped[channel.name]
    sentences = [f"{listed(names)}: {fault}." for fault, names in faults.items()]
    if not channels:
        return None, [*sentences, "no channel is left to analyse."]
    names, quantities = zip(*((channel.name, channel.quantity) for channel in channels), strict=True)
    return Signals(values, usable, record.sample_rate_hz, names, quantities), sentences


def drifting(signals: Signals) -> list[str]:
    """A sentence on the channels whose level wanders by more than they vibrate, if there are any."""
    length = len(signals.values) // settings.DRIFT_PARTS
    names = []
    for name, values in zip(signals.names, signals.values.T, strict=True):
        parts = values[: settings.DRIFT_PARTS * length].reshape(settings.DRIFT_PARTS, length)
        if np.ptp(parts.mean(axis=1)) > settings.DRIFT_DEVIATIONS * np.median(parts.std(axis=1)):
            names.append(name)
    return [f"{listed(names)}: drift, which was separated from the vibration."] if names else []


def _missing(channel: Channel, rate_hz: float, faults: Faults) -> Flags:
    """Samples that are absent, or that a stuck sensor repeated. All of them, for a dead channel."""
    missing = ~np.isfinite(channel.values)
    present = channel.values[~missing]
    if len(present) < settings.LEAST_SAMPLES or np.ptp(present) <= _ROUNDING * abs(present[0]):
        faults["dead (constant or empty), so left out"].append(channel.name)
        return np.ones_like(missing)
    stuck = stuck_stretches(channel.values, max(settings.STUCK_SAMPLES, rate_hz / 2))
    stuck = stuck[(stuck[:, 0] > 0) | (stuck[:, 1] > settings.LONGEST_REST * len(missing))]
    if len(stuck):
        faults["stuck at one value for a time, which counts as a gap"].append(channel.name)
    for first, stop in stuck:
        missing[first:stop] = True
    return missing


def _clipped(values: Floats, missing: Flags) -> Flags:
    """Here a pile at zero counts too, since it may be the end of a converter's range."""
    clipped, present = (
        clipped_samples(np.where(missing, np.nan, values), rests_at_zero=False),
        values[~missing],
    )
    return (
        clipped & (abs(values - present.mean()) > settings.CLIPPED_FROM_MEAN * np.ptp(present))
        if clipped.any()
        else clipped
    )


def _drop_sparse(channels: list[Channel], missing: dict[str, Flags], faults: Faults) -> list[Channel]:
    """Without the channels whose own gaps would cost the others too many samples."""
    shares = {channel.name: missing[channel.name].mean() for channel in channels}
    limit = min(shares.values(), default=0.0) + settings.MOST_EXTRA_GAPS
    for name, share in shares.items():
        if share > limit:
            faults[f"gaps in {share:.0%} of the samples, so left out"].append(name)
    return [channel for channel in channels if shares[channel.name] <= limit]


def _drop_clipped(channels: list[Channel], clipped: dict[str, Flags], faults: Faults) -> list[Channel]:
    sound = [channel for channel in channels if clipped[channel.name].mean() <= settings.MOST_CLIPPED]
    for channel in channels:
        if not clipped[channel.name].any():
            continue
        if channel in sound:
            faults["clipping; the clipped samples were left out"].append(channel.name)
        elif sound:
            faults[f"{_MUCH_CLIPPING}, so left out"].append(channel.name)
        else:
            fault = f"{_MUCH_CLIPPING}, which distorts shapes and can add false modes"
            faults[fault].append(channel.name)
    return sound or channels


def _corrected(channel: Channel, missing: Flags, faults: Faults) -> Floats:
    values = bridge_gaps(np.where(missing, np.nan, channel.values)) if missing.any() else channel.values
    values, spiked = without_spikes(values)
    if spiked.any():
        faults["spikes, which were removed"].append(channel.name)
        values = bridge_gaps(np.where(missing, np.nan, values))
    level = values.mean()
    if channel.quantity == "acceleration" and abs(level) > max(
        settings.GRAVITY_OFFSET, settings.OFFSET_DEVIATIONS * values.std()
    ):
        faults["an offset such as gravity gives, which was removed"].append(channel.name)
    elif channel.quantity is None and abs(level) > settings.LARGE_OFFSET * values.std():
        faults["a large offset, which was removed"].append(channel.name)
    return values - level
