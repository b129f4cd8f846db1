"""Telling a change in an accelerometer's resting level from motion, in a stream.

A deck goes nowhere, so its acceleration swings to both sides of the level at which the sensor rests. An
excursion is a stretch on one side of that level. It is a fault of the sensor in two cases:

- a shift: it lasts longer than half a cycle of any bridge's mode;
- a glitch: it begins abruptly, and there is no swing to the other side before or after it.

Samples are held back only while an excursion is undecided, which for real motion is half a cycle.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from shm.records import Floats, bridge_gaps, stretches

#: Half a cycle at 0.08 Hz, which is below the first vertical mode of the longest spans.
_LONGEST_SWING_S = 6.0
#: Of `smallest`: within this band the reading is at rest.
_AT_REST = 0.25
#: An edge is the rise between these shares of the peak. A sine's takes 0.16 of its half cycle.
_EDGE, _ABRUPT = (0.15, 0.6), 0.08
#: The swing to the other side that shows motion, as a share of the peak. A blow may die away within a cycle.
_REBOUND, _REBOUND_OF_BLOW, _BLOW_S = 1 / 3, 0.1, 0.1
#: No blow has a top of four samples that are level within this share of its peak.
_FLAT_SAMPLES, _FLAT = 4, 0.15
#: How far from an excursion its rebound may lie.
_REACH_S = 3.0
#: A logger's anti-alias filter rings for about so long after a step.
_RINGING_S = 0.2
#: An excursion that the data cut short is motion only if it rose more slowly than such a filter does.
_SLOW_RISE_S = 0.05
#: The level is learnt from a quiet start of the first length, or else from the second.
_LEAD_INS_S = (2.5, 10.0)
#: The level follows a drifting sensor within about this time.
_FOLLOWS_S = 20.0
#: A longer gap ends an excursion. After the second length the sensor may have been moved.
_BRIDGED_SAMPLES, _FORGOTTEN_S = 3, 10.0

Verdict = Literal["sound", "glitch", "shift"]


@dataclass(frozen=True, eq=False)
class Screened:
    """Consecutive samples with one verdict. `level` is the resting level after them, if it is known."""

    values: Floats
    verdict: Verdict
    level: float | None


@dataclass
class LevelScreen:
    """Gives out every sample once, in order. Excursions that stay under `smallest` are left alone."""

    rate_hz: float
    smallest: float
    level: float | None = None
    held: Floats = field(default_factory=lambda: np.empty(0))
    #: The last sound samples' departures from the level.
    _before: Floats = field(default_factory=lambda: np.empty(0))

    def push(self, values: Floats) -> list[Screened]:
        found: list[Screened] = []
        missing, start = np.isnan(values), 0
        for first, stop in stretches(missing).tolist() if missing.any() else ():
            if stop - first > _BRIDGED_SAMPLES:
                found += self._take(values[start:first]) + self.flush()
                if stop - first > self._samples(_FORGOTTEN_S):
                    self.level = None
                found.append(Screened(values[first:stop], "sound", None))
                start = stop
        return found + self._take(values[start:])

    def flush(self) -> list[Screened]:
        """Decide on what is held, as if nothing were to follow."""
        found = self._settle(is_last=True)
        self._before = np.empty(0)
        return found

    def _samples(self, seconds: float) -> int:
        return max(round(seconds * self.rate_hz), 1)

    def _take(self, values: Floats) -> list[Screened]:
        found, length = [], self._samples(_FOLLOWS_S)
        for first in range(0, len(values), length):
            self.held = np.concatenate([self.held, values[first : first + length]])
            found += self._settle(is_last=False)
        return found

    def _settle(self, *, is_last: bool) -> list[Screened]:
        found: list[Screened] = []
        while len(self.held):
            filled = bridge_gaps(self.held)
            if np.isnan(filled[0]):
                found.append(Screened(self.held, "sound", None))
                self.held = np.empty(0)
                break
            if self.level is None:
                self.level = self._learnt(filled, is_last)
            if self.level is None:
                break
            departure = filled - self.level
            first, stop, verdict = self._first_doubt(departure, is_last)
            if first:
                self._before = np.concatenate([self._before, departure[:first]])[-self._samples(_REACH_S) :]
                if verdict == "sound":
                    self.level += float(departure[:first].sum()) / max(self._samples(_FOLLOWS_S), first)
                found.append(Screened(self.held[:first], "sound", self.level))
            if verdict == "shift":
                stop = self._follow_shift(filled, first)
            if verdict != "sound":
                self._before = np.empty(0)
                found.append(Screened(self.held[first:stop], verdict, self.level))
            self.held = self.held[stop:]
            if verdict == "sound":
                break
        return found

    def _learnt(self, values: Floats, is_last: bool) -> float | None:
        short, long = map(self._samples, _LEAD_INS_S)
        if len(values) >= short and np.ptp(values[:short]) < self.smallest:
            return float(np.median(values[:short]))
        return float(np.median(values[:long])) if is_last or len(values) >= long else None

    def _first_doubt(self, departure: Floats, is_last: bool) -> tuple[int, int, Verdict]:
        """The first fault's samples. Without one, both indices are where the undecided samples begin."""
        size, count = np.abs(departure), len(departure)
        if size.max() <= self.smallest:
            return count, count, "sound"
        side = np.sign(departure) * (size > _AT_REST * self.smallest)
        firsts = np.flatnonzero(np.diff(side, prepend=np.nan))
        stops = np.append(firsts[1:], count)
        large = np.maximum.reduceat(size, firsts) > self.smallest
        around, lead = np.r_[self._before, departure], len(self._before)
        for first, stop in zip(firsts[large].tolist(), stops[large].tolist(), strict=True):
            if stop - first >= self._samples(_LONGEST_SWING_S):
                return first, stop, "shift"
            is_motion = self._is_motion(around, lead + first, lead + stop, is_last)
            if is_motion is None:
                return first, first, "sound"
            if not is_motion:
                return first, stop, "glitch"
        return count, count, "sound"

    def _is_motion(self, departure: Floats, first: int, stop: int, is_last: bool) -> bool | None:
        """None if later samples must decide."""
        is_open = stop == len(departure)
        if is_open and not is_last:
            return None
        sign, reach = np.sign(departure[first]), min(2 * (stop - first) + 4, self._samples(_REACH_S))
        own = sign * departure[first:stop]
        peak = own.max()
        rebound = (-sign * departure[max(first - reach, 0) : stop + reach]).max() / peak
        if rebound >= _REBOUND:
            return True
        top = np.flatnonzero(own >= _EDGE[1] * peak)
        low = np.flatnonzero(own[: top[0]] < _EDGE[0] * peak)
        rise = top[0] - (low[-1] if len(low) else -1)
        if rise > max(1, _ABRUPT * len(own), is_open * max(2, _SLOW_RISE_S * self.rate_hz)):
            return True
        is_flat = len(top) >= _FLAT_SAMPLES and np.ptp(own[top]) < _FLAT * peak
        is_brief = len(top) < max(_FLAT_SAMPLES, _BLOW_S * self.rate_hz)
        if is_brief and not (is_flat or is_open) and rebound >= _REBOUND_OF_BLOW:
            return True
        return None if stop + reach > len(departure) and not is_last else False

    def _follow_shift(self, values: Floats, first: int) -> int:
        """Take up the new level, if the reading has settled at one. Returns where sound samples may begin."""
        after = values[first : first + self._samples(_LONGEST_SWING_S)]
        level, margin = float(np.median(after)), self.smallest / 2
        thirds = np.array_split(after, min(3, len(after)))
        if all(part.min() - margin <= level <= part.max() + margin for part in thirds):
            self.level = level
            return first + self._samples(_RINGING_S)
        return first + len(thirds[0])
