"""What accelerometers show of people who walk, run or jump at a known pace.

A person is too light to show as a static load, so such a run has no crawl and no impact factor. The free
decay after the last step gives modes, and the peak gives the people's force over the modal mass.
"""

from dataclasses import dataclass, replace

import numpy as np

from shm.config import Bridge
from shm.config.footfall import FootfallRun
from shm.crossings.screening import despiked, trusted_channels
from shm.errors import InputError
from shm.readers import read_sensors
from shm.records import Floats, Record
from shm.signals.filters import low_pass, smooth

#: Of the pace. Tilt and drift lie below it, and a walker's sway, at a half, above.
_LOWEST = 0.25
#: Times the pace: just above the last harmonic of the force.
HIGHEST = 4.5
#: The people are surely on the deck once the vibration has risen this share of the way to its peak.
_ONSET = 0.1
#: They may be this much slower than the bridge file says.
_SLOWER = 1.2
#: A shorter decay, in steps, shows no damping.
_LEAST_DECAY = 10
#: The peak of random vibration over its rms, in some tens of cycles.
_PEAK_FACTOR = 3.0
#: The quietest share of a record is taken as the deck without the people.
_QUIET = 0.05


@dataclass(frozen=True, eq=False)
class FootfallRecording:
    """The sound accelerometers of `[[footfall_runs]]` number `number`."""

    number: int
    run: FootfallRun
    record: Record
    #: From when the people have surely left or stopped. None if the record ends before that.
    decay: Record | None

    def levels(self, name: str, cutoff_hz: float) -> tuple[float, float]:
        """The peak in the band that is compared, and the peak that the background alone would give."""
        rate = self.record.sample_rate_hz
        values = in_band(self.record[name].values, rate, self.run.pace, cutoff_hz)
        quiet = np.quantile(_envelope(values, rate / self.run.pace), _QUIET)
        return float(np.abs(values).max()), _PEAK_FACTOR * float(quiet)


def in_band(values: Floats, rate: float, pace_hz: float, cutoff_hz: float) -> Floats:
    """Time is the first axis."""
    return low_pass(values, rate, cutoff_hz) - low_pass(values, rate, _LOWEST * pace_hz, order=4)


def _envelope(values: Floats, step_samples: float) -> Floats:
    """The rms over a few steps, and over all channels."""
    return np.sqrt(smooth(np.square(values).reshape(len(values), -1).mean(axis=1), step_samples))


def read_footfall_runs(bridge: Bridge) -> tuple[list[FootfallRecording], list[str]]:
    """Those that hold a sound accelerometer, and warnings."""
    recordings, warnings = [], []
    for number, run in enumerate(bridge.footfall_runs):
        read = read_sensors(bridge, run)
        logged, spikes = despiked(read.select(c.name for c in read.channels if c.quantity == "acceleration"))
        record, faults = trusted_channels(logged, logged, 0, read.samples)
        notes = [*read.warnings, *spikes, *faults]
        if record.channels:
            recordings.append(FootfallRecording(number, run, record, _decay(bridge, number, record)))
            if recordings[-1].decay is None:
                notes.append("The record ends too soon after the last step to show a free decay.")
        else:
            notes.append("It holds no sound accelerometer, and is left out.")
        warnings += [f"{run.file}: {note}" for note in notes]
    return recordings, warnings


def _decay(bridge: Bridge, number: int, record: Record) -> Record | None:
    """Steps near a support hardly show, yet they would pass for less damping. So it goes by the clock."""
    run, rate = bridge.footfall_runs[number], record.sample_rate_hz
    stepping = run.time_on(bridge.require_structure().length)
    if _SLOWER * record.samples < stepping * rate:
        raise InputError(
            f"the people step for {stepping:.0f} s, and {run.file} lasts {record.samples / rate:.0f} s",
            "Check the speed or the duration, and the file's sample rate.",
            file=bridge.path,
            place=f"footfall_runs.{number}",
        )
    envelope = _envelope(in_band(record.to_array(), rate, run.pace, HIGHEST * run.pace), rate / run.pace)
    top, quiet = int(np.argmax(envelope)), np.quantile(envelope, _QUIET)
    earliest = max(top - int(stepping * rate), 0)
    onset = earliest + int(np.argmax(envelope[earliest:] >= quiet + _ONSET * (envelope[top] - quiet)))
    first = onset + int(_SLOWER * stepping * rate)
    if record.samples - first < _LEAST_DECAY * rate / run.pace:
        return None
    channels = tuple(replace(channel, values=channel.values[first:]) for channel in record.channels)
    return replace(record, channels=channels, start_ns=None, warnings=())
