"""One sensor's consecutive samples, on their way through the screen for faults and the comfort meter."""

import copy
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shm.alerts.health import BLOCK_S, DYNAMIC_HZ, LEAST_BLOCK_SAMPLES, Health
from shm.assess import ComfortMeter, Motion
from shm.assess.readings import PLAUSIBLE
from shm.config import Bridge
from shm.criteria import COMFORT_LIMIT
from shm.records import Floats, stretches
from shm.signals.faults.level import LevelScreen, Screened
from shm.store.bad_data.blindness import BlindStretch
from shm.store.journal import Piece
from shm.store.series import Times, is_same_rate, sample_times
from shm.times import SECOND

#: Samples that cannot reach a limit are screened in batches of this length, and need no comfort meter.
_BATCH_S = 10.0
#: They cannot if they depart from the level by less than this share of it: no filter doubles a reading.
_CALM = 0.5
#: After other samples, work goes on at once for so long: the meter gives out the end of them late.
_WATCHFUL_S, _WATCHFUL_SAMPLES = 1.0, 32
#: A smaller shift is within the drift of a common sensor, in m/s^2.
_SMALLEST_SHIFT = 0.05
#: A longer glitch is a fault that the owner hears of. So is a shorter one that the data end in.
_LONGEST_GLITCH_S, _LONGEST_LAST_GLITCH_S = 2.0, 0.5
#: A packet that starts so near the end of the last one follows it.
_JITTER_NS = SECOND // 4


@dataclass(frozen=True, eq=False)
class Measured:
    times_ns: Times
    motion: Motion


Finding = Measured | BlindStretch


def _is_within(values: Floats, low: float, high: float) -> bool:
    """False if any is missing."""
    # On a packet's few samples, these take a third of the time of `min` and `max`. They too stop at a NaN.
    return bool(low < values[values.argmin()] and values[values.argmax()] < high)


class Stream:
    """It is only a cache: all that it knows can be had again from the stored samples.

    `limit` is the lowest level that matters to a comfort rule, or None without one.
    """

    def __init__(
        self,
        bridge: Bridge,
        health: Health,
        first: Piece,
        limit: float | None,
        level: float | None = None,
    ) -> None:
        self.sensor, self.rate_hz, self.is_misdated = first.sensor, first.rate_hz, first.is_misdated
        self._bridge, self._health, self._limit = bridge, health, limit
        self._quantity = bridge.sensors[self.sensor].quantity
        self._calm = _CALM * (limit or COMFORT_LIMIT)
        self._screen = None
        if self._quantity == "acceleration":
            self._screen = LevelScreen(self.rate_hz, max(self._calm, _SMALLEST_SHIFT), level)
        self._meter = self._new_meter(level)
        self._level = level
        #: The time of the sample that it expects next, and of the first whose findings count.
        self.next_ns, self.judged_from_ns = first.first_ns, -(2**63)
        self.first_ns = first.first_ns
        #: None once what it holds has been judged.
        self.fed_at: float | None = None
        #: Counts of samples: taken, screened, where the meter started, and up to which nothing may wait.
        self._taken = self._screened = self._meter_from = self._watchful_until = 0
        self._waiting: list[Floats] = []
        self._waiting_samples = 0
        self._block = np.empty(0)
        #: While the meter rests: the last calm samples, over which the next one runs up.
        self._passed_over: Floats | None = None

    @property
    def level(self) -> float | None:
        return self._screen.level if self._screen else None

    @property
    def is_watchful(self) -> bool:
        """Whether the samples that it holds back could exceed a limit."""
        return self._taken < self._watchful_until or bool(self._screen and len(self._screen.held))

    def is_followed_by(self, piece: Piece) -> bool:
        late_ns = piece.first_ns - self.next_ns
        step_ns = SECOND / piece.rate_hz
        is_next = -max(_JITTER_NS, step_ns) < late_ns < max(SECOND, 4 * step_ns)
        return is_next and piece.is_misdated == self.is_misdated and is_same_rate(self.rate_hz, piece.rate_hz)

    def push(self, piece: Piece, *, is_urgent: bool) -> list[Finding]:
        missing = (piece.first_ns - self.next_ns) * piece.rate_hz / SECOND
        count, was_watchful = len(piece.values), self.is_watchful
        if missing >= 0.95:
            self._waiting.append(np.full(round(missing), np.nan))
            count += round(missing)
        self._waiting.append(piece.values)
        self._taken, self._waiting_samples = self._taken + count, self._waiting_samples + count
        self.next_ns = piece.first_ns + round(len(piece.values) * SECOND / piece.rate_hz)
        self.fed_at = time.monotonic()
        if self._screen:
            level = self._screen.level
            if level is None or not _is_within(piece.values, level - self._calm, level + self._calm):
                self._watchful_until = self._taken + max(round(_WATCHFUL_S * self.rate_hz), _WATCHFUL_SAMPLES)
        if is_urgent or was_watchful or self.is_watchful:
            return self.drain()
        return self.drain(is_calm=True) if self._waiting_samples >= _BATCH_S * self.rate_hz else []

    def drain(self, *, is_calm: bool = False) -> list[Finding]:
        """Work through the samples that wait. With `is_calm` no limit is near, and the meter rests."""
        if not self._waiting:
            return []
        values, self._waiting, self._waiting_samples = np.concatenate(self._waiting), [], 0
        first, found = self._taken - len(values), list[Finding]()
        least, most = PLAUSIBLE.get(self._quantity, (-np.inf, np.inf))
        if (wild := (values < least) | (values > most)).any():
            found += [self._blind("implausible", first + a, first + b) for a, b in stretches(wild).tolist()]
            values[wild] = np.nan
        if self.rate_hz >= DYNAMIC_HZ and self._quantity != "temperature":
            found += self._dead_blocks(values)
        for screened in self._screen.push(values) if self._screen else ():
            found += self._follow(screened, _LONGEST_GLITCH_S, is_calm=is_calm)
        return found

    def peek(self) -> list[Finding]:
        """What the samples held back would show if no more came. The filters are left as they are."""
        if self._screen is None:
            return []
        ended = copy.copy(self)
        ended._screen = copy.copy(self._screen)
        ended._meter = self._meter and ComfortMeter.from_state(self._meter.state())
        parts, found = ended._screen.flush(), list[Finding]()
        for screened in parts:
            found += ended._follow(
                screened, _LONGEST_LAST_GLITCH_S if screened is parts[-1] else _LONGEST_GLITCH_S
            )
        is_running = ended._passed_over is None
        return [*found, *(ended._measured(ended._meter.flush()) if ended._meter and is_running else ())]

    def _new_meter(self, offset: float | None) -> ComfortMeter | None:
        if self._limit is None:
            return None
        direction, low_pass = self._bridge.sensors[self.sensor].direction, self._bridge.assess.low_pass
        return ComfortMeter(self.rate_hz, direction, low_pass_hz=low_pass, live=True, offset=offset)

    def _time_of(self, sample: int) -> int:
        return self.next_ns - round((self._taken - sample) * SECOND / self.rate_hz)

    def _blind(self, fault: str, first: int, stop: int) -> BlindStretch:
        return BlindStretch(self.sensor, fault, self._time_of(first), self._time_of(stop - 1))

    def _dead_blocks(self, values: Floats) -> Iterator[BlindStretch]:
        length = max(round(BLOCK_S * self.rate_hz), LEAST_BLOCK_SAMPLES)
        samples = np.concatenate([self._block, values])
        whole, origin = len(samples) // length * length, self._taken - len(samples)
        self._block = samples[whole:].copy()
        for first in range(0, whole, length):
            block = samples[first : first + length]
            block = block[~np.isnan(block)]
            if 2 * len(block) >= length and self._health.is_dead(self.sensor, block):
                yield self._blind("dead", origin + first, origin + first + length)

    def _follow(
        self, screened: Screened, longest_glitch_s: float, *, is_calm: bool = False
    ) -> Iterator[Finding]:
        values, level, before = screened.values, screened.level, self._level
        first, self._screened = self._screened, self._screened + len(values)
        self._level = before if level is None else level
        fault, is_judged = None, False
        if screened.verdict == "shift":
            # Reversed wires, or a gain whose sign was changed, leave the sensor as good as it was.
            fault = "reversed" if level and before and abs(level + before) < 0.05 * abs(before) else "shifted"
        elif screened.verdict == "glitch":
            fault = "shifted" if len(values) >= longest_glitch_s * self.rate_hz else "glitch"
        elif level is not None:
            fault = self._health.level_fault(self.sensor, level)
            # Readings that are too low can only understate the motion.
            is_judged = fault is None or (fault == "unit" and abs(level) < 2)
        if fault:
            yield self._blind(fault, first, self._screened)
        if self._meter is None:
            return
        values = values if is_judged else np.full(len(values), np.nan)
        if is_calm and is_judged:
            earlier = np.empty(0) if self._passed_over is None else self._passed_over
            self._passed_over = np.concatenate([earlier, values])[-round(_BATCH_S * self.rate_hz) - 1 :]
            return
        if self._passed_over is not None:
            self._meter, self._meter_from = self._new_meter(before), first - len(self._passed_over)
            values, self._passed_over = np.concatenate([self._passed_over, values]), None
        assert self._meter is not None
        yield from self._measured(self._meter.push(values))
        if screened.verdict == "shift":
            yield from self._measured(self._meter.flush())
            self._meter, self._meter_from = self._new_meter(level), self._screened

    def _measured(self, motion: Motion) -> Iterator[Measured]:
        if len(motion):
            first_ns = self._time_of(self._meter_from + motion.first)
            yield Measured(sample_times(first_ns, self.rate_hz, len(motion)), motion)
