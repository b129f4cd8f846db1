"""How far each mode's frequency moves: as the user gives it, as it was monitored, or as the model doubts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from shm.errors import InputError

#: A history's few stray identifications lie outside these quantiles.
_MONITORED = (0.01, 0.99)
_LEAST_OBSERVATIONS = 10
#: A range belongs to the nearest mode, if that lies within this share of its frequency.
_SAME_MODE = 0.15
#: To either side, where nothing was measured. Seasons move many bridges' frequencies by about this much.
ASSUMED = 0.05


@dataclass(frozen=True)
class FrequencyRange:
    low: float
    high: float
    source: Literal["given", "monitored", "posterior", "priors", "assumed"]

    @property
    def middle(self) -> float:
        return float(np.sqrt(self.low * self.high))

    @property
    def is_measured(self) -> bool:
        """A model's interval is its doubt about one day, and says nothing of the seasons."""
        return self.source in ("given", "monitored")

    def holds(self, frequency_hz: float) -> bool:
        return self.low <= frequency_hz <= self.high


def measured_ranges(
    frequencies_hz: Mapping[int, float],
    given: Iterable[Sequence[float]],
    history: Mapping[str, ArrayLike],
) -> tuple[dict[int, FrequencyRange], list[str]]:
    """By the index of the mode, and warnings. A range that is given takes the place of a monitored one."""
    monitored: dict[int, FrequencyRange] = {}
    warnings = []
    for name, column in history.items():
        values = np.asarray(column, dtype=float)
        values = values[np.isfinite(values) & (values > 0)]
        if len(values) < _LEAST_OBSERVATIONS:
            warnings.append(f"The history's '{name}' is not used: it has only {len(values)} values.")
            continue
        low, high = np.quantile(values, _MONITORED).tolist()
        found = FrequencyRange(low, high, "monitored")
        if (index := _nearest(frequencies_hz, found)) is None:
            warnings.append(
                f"The history's '{name}', near {found.middle:.3g} Hz, is no mode that is checked."
            )
        else:
            _widen(monitored, index, found)
    own: dict[int, FrequencyRange] = {}
    for ends in given:
        if len(ends) != 2 or not 0 < ends[0] < ends[1] < np.inf:
            raise InputError(
                "a range of frequency does not rise from above zero", "Give its two ends, lower first."
            )
        found = FrequencyRange(float(ends[0]), float(ends[1]), "given")
        if (index := _nearest(frequencies_hz, found)) is None:
            known = ", ".join(f"{hz:.3g}" for hz in frequencies_hz.values()) or "none"
            raise InputError(
                f"no mode that is checked lies near {found.low:g} to {found.high:g} Hz",
                f"Those modes, in Hz: {known}. Correct the range, or update the model.",
            )
        _widen(own, index, found)
    return monitored | own, warnings


def _nearest(frequencies_hz: Mapping[int, float], found: FrequencyRange) -> int | None:
    index = min(
        frequencies_hz, key=lambda each: abs(np.log(frequencies_hz[each] / found.middle)), default=None
    )
    is_near = index is not None and found.low * (1 - _SAME_MODE) < frequencies_hz[index] < found.high * (
        1 + _SAME_MODE
    )
    return index if is_near else None


def _widen(ranges: dict[int, FrequencyRange], index: int, found: FrequencyRange) -> None:
    known = ranges.get(index, found)
    ranges[index] = FrequencyRange(min(known.low, found.low), max(known.high, found.high), found.source)
