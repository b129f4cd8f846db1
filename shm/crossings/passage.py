"""One run's signals, made ready to measure: cleaned, timed and zeroed."""

from dataclasses import dataclass, field

import numpy as np

from shm.crossings import settings
from shm.crossings.detection import find_pulses, remove_zero, residuals, roughly_zeroed
from shm.crossings.screening import despiked, trusted_channels
from shm.crossings.signals import block_means, static_channels
from shm.crossings.timing import StaticResponse, Timing, fit_timing
from shm.records import Floats, Record
from shm.signals.filters import smooth


@dataclass(frozen=True, eq=False)
class Passage:
    """`record` is zeroed and holds only the sensors that can be trusted in this run, without gaps.

    `timing` is None when no sensor shows a vehicle. It is `fitted` when it comes from a model, with
    the relative `misfit` that is left; otherwise it is the pulse's extent at the logged speed.
    """

    record: Record
    timing: Timing | None
    fitted: bool
    misfit: float
    warnings: tuple[str, ...]
    #: What each gauge read after the crossing, less what it read before.
    residuals: dict[str, float] = field(default_factory=dict)

    @property
    def window(self) -> slice:
        """The samples with the vehicle on the deck."""
        if self.timing is None:
            return slice(0, self.record.samples)
        first, stop = self.timing.samples(self.record.sample_rate_hz)
        return slice(max(first, 0), min(stop, self.record.samples))

    def along_deck(self, sensors: list[str], blocks: int) -> Floats:
        """Mean readings over equal stretches of the vehicle's way, so that any two speeds compare."""
        assert self.timing is not None
        edges = self.timing.entry_s + np.linspace(0, self.timing.duration_s, blocks + 1)
        return block_means(self.record.select(sensors).to_array(), edges * self.record.sample_rate_hz)


def prepare_passage(record: Record, logged_speed: float, static_response: StaticResponse | None) -> Passage:
    record, warnings = despiked(record.select(c.name for c in record.channels if c.quantity != "temperature"))
    timing, misfit, notes = _locate(static_channels(record), logged_speed, static_response)
    first, stop = (0, record.samples) if timing is None else timing.samples(record.sample_rate_hz)
    zeroed, zero_notes = remove_zero(record, first, stop)
    left = residuals(record, first, stop)
    record, faults = trusted_channels(zeroed, record, first, stop)
    warnings += notes + (zero_notes if timing else []) + faults
    return Passage(record, timing, bool(np.isfinite(misfit)), misfit, tuple(warnings), left)


def _locate(
    static: Record, logged_speed: float, static_response: StaticResponse | None
) -> tuple[Timing | None, float, list[str]]:
    pulses = find_pulses(static, zeroed := roughly_zeroed(static)) if static.channels else []
    if not pulses:
        return None, np.nan, []
    rate = static.sample_rate_hz
    known = [
        name for name in static.names if static_response is not None and name in static_response.readings
    ]
    if static_response is not None and known:
        columns = [static.names.index(name) for name in known]
        timing, misfit = fit_timing(static.select(known), zeroed[:, columns], static_response, logged_speed)
    else:
        first, stop = pulses[0]
        timing, misfit = Timing(first / rate, logged_speed, (stop - first) / rate * logged_speed), np.nan
    first, stop = timing.samples(rate)
    strongest = np.abs(
        smooth(zeroed[:, np.abs(zeroed).max(axis=0).argmax()], settings.PULSE_SMOOTHING_S * rate)
    )
    others = [
        start
        for start, end in pulses
        if (end < first or start > stop)
        and strongest[start:end].max() > strongest.max() / settings.RIVAL_PARTS
    ]
    notes = [
        (
            f"The record holds another loading at {start / rate:.1f} s; the one at {timing.entry_s:.1f} "
            "s is used."
        )
        for start in others[:1]
    ]
    return timing, misfit, notes
