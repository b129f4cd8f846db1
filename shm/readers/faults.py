"""The faults that `shm inspect` and the monitor name in a channel. No sample is changed.

- `empty`, `gaps`: all, or some, samples are missing.
- `dead`: every value is the same.
- `stuck`: a flat stretch is 30 times as long as the channel's resolution usually makes, and lasts at least
  half a second or 100 samples.
- `clipped`: the highest or lowest value occurs over 4 times as often as any of the three levels next to it.
- `spikes`: one to three samples leave their neighbours' curve and come straight back, by over 8 times the
  median step and 5 times the roughness around them. In white noise that is about 14 standard deviations.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from shm.records import Floats, Integers, stretches
from shm.signals.faults.clipping import clipped_samples
from shm.signals.faults.spikes import without_spikes
from shm.signals.faults.stuck import stuck_stretches

#: With fewer distinct readings a channel is a switch, or too coarse to tell clipping from rounding.
_LEAST_LEVELS = 16
#: A reading is stuck after half a second, or after this many samples at a high rate.
_STUCK_S, _STUCK_SAMPLES = 0.5, 100


@dataclass(frozen=True)
class Fault:
    kind: Literal["empty", "gaps", "dead", "stuck", "clipped", "spikes"]
    #: How many samples it affects.
    samples: int
    #: The first of them, in seconds from the channel's start.
    first_s: float
    description: str


def find_faults(values: Floats, rate: float) -> tuple[Fault, ...]:
    known = np.isfinite(values)
    if not known.any():
        return (Fault("empty", len(values), 0.0, "no values"),)
    faults = [_gaps(known, rate)]
    levels = values[known]
    if levels.min() == levels.max():
        faults.append(
            Fault("dead", len(levels), 0.0, f"dead: always {levels[0]:.6g}") if len(levels) > 2 else None
        )
    else:
        clipped = clipped_samples(values)
        if clipped.any() and len(np.unique(levels)) < _LEAST_LEVELS:
            clipped[:] = False
        spiked = without_spikes(values)[1]
        faults += [
            _at("clipped", np.flatnonzero(clipped), rate, "clipped at its extreme"),
            _stuck(np.where(clipped, np.nan, values), rate),
        ]
        faults.append(_at("spikes", np.flatnonzero(spiked), rate, "in spikes"))
    return tuple(fault for fault in faults if fault)


def _at(kind: Literal["clipped", "spikes", "gaps"], places: Integers, rate: float, what: str) -> Fault | None:
    if not len(places):
        return None
    counted = f"{len(places)} sample{'s' if len(places) > 1 else ''}"
    return Fault(
        kind, len(places), float(places[0] / rate), f"{counted} {what}, from {places[0] / rate:.6g} s"
    )


def _gaps(known: np.ndarray, rate: float) -> Fault | None:
    count = len(stretches(~known))
    return _at("gaps", np.flatnonzero(~known), rate, f"missing in {count} gap{'s' if count > 1 else ''}")


def _stuck(values: Floats, rate: float) -> Fault | None:
    stuck = stuck_stretches(values, min(_STUCK_S * rate, _STUCK_SAMPLES))
    if not len(stuck):
        return None
    first, samples = stuck[0, 0], int(np.diff(stuck).sum())
    return Fault(
        "stuck", samples, float(first / rate), f"stuck for {samples / rate:.4g} s, from {first / rate:.6g} s"
    )
