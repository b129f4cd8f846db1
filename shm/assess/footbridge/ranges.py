"""How far each mode's frequency moves: as the user gives it, as it was monitored, or the model's interval."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from shm.errors import InputError
from shm.times import DAY

if TYPE_CHECKING:
    from shm.modal import FrequencyHistory

#: A history's few stray identifications lie outside these quantiles.
_MONITORED = (0.01, 0.99)
_LEAST_OBSERVATIONS = 10
#: Nine months hold most of both a summer and a winter, whenever they start.
_SEASONS_DAYS = 270
#: A range belongs to the nearest mode, if that lies within this share of its frequency.
_SAME_MODE = 0.15
#: A model cannot say which of two modes this close in frequency was the one measured.
_TWINS = 0.01
#: To either side, where nothing was measured. Seasons move many bridges' frequencies by about this much.
ASSUMED = 0.05


@dataclass(frozen=True)
class FrequencyRange:
    low: float
    high: float
    source: Literal["given", "monitored", "posterior", "priors", "assumed"]
    #: False for a short history, and for a model's interval, which is only its uncertainty on one day.
    holds_seasons: bool = False

    @property
    def middle(self) -> float:
        return float(np.sqrt(self.low * self.high))

    def holds(self, frequency_hz: float) -> bool:
        return self.low <= frequency_hz <= self.high


def measured_ranges(
    frequencies_hz: Mapping[int, float],
    given: Iterable[Sequence[float]],
    history: "FrequencyHistory | None",
) -> tuple[dict[int, FrequencyRange], list[str]]:
    """By the index of the mode, and warnings. A range that is given takes the place of a monitored one."""
    monitored, warnings = _monitored(frequencies_hz, history) if history else ({}, [])
    own: dict[int, FrequencyRange] = {}
    for ends in given:
        if len(ends) != 2 or not 0 < ends[0] < ends[1] < np.inf:
            raise InputError(
                "a range of frequency does not rise from above zero", "Give its two ends, lower first."
            )
        found = FrequencyRange(float(ends[0]), float(ends[1]), "given", holds_seasons=True)
        if not (indices := _modes_of(found, frequencies_hz)):
            known = ", ".join(f"{hz:.3g}" for hz in frequencies_hz.values()) or "none"
            raise InputError(
                f"no mode that is checked lies near {found.low:g} to {found.high:g} Hz",
                f"Those modes, in Hz: {known}. Correct the range, or update the model.",
            )
        _widen(own, indices, found)
    return monitored | own, warnings


def _monitored(
    frequencies_hz: Mapping[int, float], history: "FrequencyHistory"
) -> tuple[dict[int, FrequencyRange], list[str]]:
    ranges: dict[int, FrequencyRange] = {}
    warnings, history = list(history.warnings), history.in_order()
    for name, column in history.frequencies.items():
        is_found = np.isfinite(column)
        if is_found.sum() < _LEAST_OBSERVATIONS:
            warnings.append(f"The history's '{name}' is not used: it has only {is_found.sum()} values.")
            continue
        low, high = np.quantile(column[is_found], _MONITORED).tolist()
        days = float(np.ptp(history.times_ns[is_found]) / DAY)
        found = FrequencyRange(low, high, "monitored", holds_seasons=days >= _SEASONS_DAYS)
        if not (indices := _modes_of(found, frequencies_hz)):
            warnings.append(f"The history's '{name}', near {found.middle:.3g} Hz, matches no checked mode.")
            continue
        _widen(ranges, indices, found)
        if not found.holds_seasons:
            warnings.append(f"The history's '{name}' covers only {days:.3g} days, so it misses some seasons.")
    return ranges, warnings


def _modes_of(found: FrequencyRange, frequencies_hz: Mapping[int, float]) -> list[int]:
    """Those inside the range, since it does not say which it is of; and the nearest, with any twin."""
    misses = {
        index: abs(np.log(hz / found.middle))
        for index, hz in frequencies_hz.items()
        if found.low * (1 - _SAME_MODE) < hz < found.high * (1 + _SAME_MODE)
    }
    reach = min(misses.values(), default=0.0) + _TWINS
    return [index for index, miss in misses.items() if miss < reach or found.holds(frequencies_hz[index])]


def _widen(ranges: dict[int, FrequencyRange], indices: list[int], found: FrequencyRange) -> None:
    for index in indices:
        known = ranges.get(index, found)
        low, high = min(known.low, found.low), max(known.high, found.high)
        ranges[index] = FrequencyRange(low, high, found.source, known.holds_seasons or found.holds_seasons)
