"""Comfort measures and verdicts of a record, whole or in pieces.

A fault can withhold a pass, but never an exceedance:

- A spike is interpolated and reported. Two spikes within ten samples, or a longer burst, count as motion.
- A channel is clipped if its extreme reading is held for three samples after a sharp rise, or is four times
  as common as the readings just inside it. It cannot pass.
- A flat channel never changes, and is not judged.
- A reading is stuck if it stands still for 2 s and 30 samples, straight after changing at every sample. A
  pass does not cover that time, and is withheld if the rms is low only because of it.
- Exact zeros after readings of gravity count as missing. A missing sample adds no time to any mean.
- A shift of the offset counts as motion. If the mean of some 8 s is over a quarter of the peak, an exceedance
  says that the sensor may be the cause.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from shm.assess.channels import check_positive, horizontal_channels, pieces_of
from shm.assess.comfort.dropouts import Dropouts
from shm.assess.comfort.measures import Measures, RunningSpectrum, Tally
from shm.assess.comfort.meter import RUNNING_WINDOW_S, ComfortMeter, Motion, check_rate
from shm.assess.comfort.verdict import Verdict, judge
from shm.assess.readings import Readings
from shm.criteria import Criterion, chosen_criteria
from shm.errors import InputError, listed, suggest
from shm.notebook import Result, Tables, by_name, cells, judged, table_of
from shm.readers.memory import Data
from shm.readers.options import ReadOptions
from shm.records import Floats
from shm.units import GRAVITY, optional_si

if TYPE_CHECKING:
    from shm.config.assessment import Assessment

_LISTED_SPIKES = 100
_CLIPPED_RUN = 3
_SHARP_STEP = 0.02  # m/s^2
_SLICE = 1 << 16
#: A slower record misses some of the motion up to 5 Hz, for which the pedestrians' limits are written.
_LEAST_RATE_HZ = 10.0
#: A shift of the offset by this share of the peak may be what made the peak.
_SHIFT_SHARE = 0.25
_UNWEIGHTED = ("peak", "max_rms", "peak_velocity")
_HORIZONTAL_NAME = re.compile(
    r"(?i:(?<![a-z])(a?[xy](?![a-z])|lat|long|trans|horiz))|[a-z][XY]$|\b[BHE]N[EN12]$"
)


@dataclass(frozen=True)
class ChannelFault:
    """A `spike` (left out of the measures), or a `clipped` or `flat` channel. `size` is in m/s^2."""

    kind: str
    time_s: float | None
    size: float


@dataclass(frozen=True)
class ChannelComfort(Measures):
    """One channel's measures and verdicts. `history` has the measures of each `interval_s` in turn."""

    direction: str
    duration_s: float
    dominant_frequency_hz: float | None
    criteria: dict[str, Verdict]
    #: The count of all spikes; `faults` lists the first hundred.
    spikes: int
    faults: tuple[ChannelFault, ...] = field(repr=False)
    interval_s: float
    history: tuple[Measures, ...] = field(repr=False)


@dataclass(frozen=True)
class ComfortResult(Result, figures="figures.assess.comfort_plates"):
    channels: dict[str, ChannelComfort]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The channels as plain values, each history as a list for each measure."""
        channels = {}
        for name, channel in self.channels.items():
            history = {
                key: [getattr(row, key) for row in channel.history] for key in Measures.__annotations__
            }
            history["start_s"] = [index * channel.interval_s for index in range(len(channel.history))]
            channels[name] = asdict(replace(channel, history=())) | {"history": history}
        return {"channels": channels}

    def _headline(self) -> str:
        verdicts = [
            verdict.passed for channel in self.channels.values() for verdict in channel.criteria.values()
        ]
        over = [name for name, channel in self.channels.items() if _exceeded(channel)]
        return judged(verdicts, "verdict") + (f", at {listed(over)}" if over else "")

    def _tables(self) -> Tables:
        named = self.channels.items()
        return {
            "channels": lambda: by_name(
                {
                    name: {"direction": channel.direction, "exceeds": ", ".join(_exceeded(channel))}
                    | cells(channel, without=("criteria", "interval_s"))
                    for name, channel in named
                },
                "channel",
            ),
            "criteria": lambda: table_of(
                {"channel": name, "criterion": criterion, **cells(verdict)}
                for name, channel in named
                for criterion, verdict in channel.criteria.items()
            ),
            "history": lambda: table_of(
                {"channel": name, "start_s": index * channel.interval_s, **cells(measures)}
                for name, channel in named
                for index, measures in enumerate(channel.history)
            ),
        }


def _exceeded(channel: ChannelComfort) -> list[str]:
    return [name for name, verdict in channel.criteria.items() if verdict.passed not in (None, True)]


def assess_comfort(
    data: "Data | Iterable[Data]",
    *,
    directions: Mapping[str, str] | None = None,
    criteria: Iterable[str] = (),
    settings: "Assessment | None" = None,
    frequency_hz: float | str | None = None,
    low_pass_hz: float | str | None = None,
    interval_s: float | str | None = None,
    **options: Unpack[ReadOptions],
) -> ComfortResult:
    """Measure and judge each acceleration channel of a record, or of its consecutive pieces.

    A channel that `directions` does not name is vertical, unless its name says that it is horizontal, as
    `HNE` does. `criteria` are names; by default the usual ones.
    `settings` is a bridge's `assess` table, with the user's own limits. `frequency_hz` is the bridge's
    fundamental, for BS 5400. `low_pass_hz` limits the band of the peak.

    `data` may also be a path, a DataFrame or an ObsPy stream, with the `options` of `read`.
    """
    frequency_hz, low_pass_hz = optional_si(frequency_hz, "Hz"), optional_si(low_pass_hz, "Hz")
    interval_s = optional_si(interval_s, "s")
    check_positive(frequency_hz=frequency_hz, low_pass_hz=low_pass_hz, interval_s=interval_s)
    chosen = chosen_criteria(criteria, settings)
    if settings is not None:
        frequency_hz, low_pass_hz = frequency_hz or settings.frequency, low_pass_hz or settings.low_pass
    directions = dict(directions or {})
    warnings: list[str] = []
    gauges: dict[str, _Gauge] = {}
    for piece in pieces_of(data, ("acceleration",), "g", warnings, **options):
        if not gauges:
            for name in directions.keys() - piece.names:
                cause = f"there is no acceleration channel '{name}'"
                raise InputError(cause, suggest(name, piece.names), file=piece.source)
            check_rate(piece.sample_rate_hz, piece.source)
            if by_name := [name for name in horizontal_channels(piece.names) if name not in directions]:
                directions |= dict.fromkeys(by_name, "lateral")
                told = f"Judged as lateral, as their names say: {', '.join(by_name)}."
                warnings.append(f"{told} --vertical, or `directions` in Python, overrides that.")
            for name in piece.names:
                meter = ComfortMeter(
                    piece.sample_rate_hz, directions.get(name, "vertical"), low_pass_hz=low_pass_hz
                )
                gauges[name] = _Gauge(meter, interval_s)
        for channel in piece.channels:
            gauges[channel.name].push(channel.values)

    channels = {name: gauge.finish(chosen, frequency_hz) for name, gauge in gauges.items()}
    for name, gauge in gauges.items():
        warnings += [f"{name}: {doubt}" for doubt in _doubts(channels[name], gauge)]
    return ComfortResult(channels, (*warnings, *_record_doubts(gauges, directions)))


class _Gauge:
    """Everything that is kept of one channel while its samples go by."""

    def __init__(self, meter: ComfortMeter, interval_s: float | None) -> None:
        self.meter = meter
        self._tally = Tally(meter.sample_rate_hz, meter.direction, interval_s=interval_s)
        self._spectrum = RunningSpectrum(meter.sample_rate_hz)
        self.dropouts, self.readings = Dropouts(), Readings(meter.sample_rate_hz)
        self._faults: list[ChannelFault] = []
        self._spikes = 0
        self._tail = np.empty(0)
        #: The peak acceleration where the velocity is known.
        self._integrated_peak = 0.0
        self._extremes = self._flat_extremes = (math.inf, -math.inf)

    def push(self, values: Floats) -> None:
        for start in range(0, len(values), _SLICE):
            part = self.dropouts.as_missing(values[start : start + _SLICE])
            self._watch_extremes(part)
            self.readings.push(part)
            self._add(self.meter.push(part))

    def finish(self, criteria: Mapping[str, Criterion], fundamental_hz: float | None) -> ChannelComfort:
        self._add(self.meter.flush())
        measures, direction = self._tally.measures(), self.meter.direction
        duration = self._tally.samples / self.meter.sample_rate_hz
        fault = self._range_fault(measures)
        if self._integrated_peak < 0.8 * measures.peak:
            # The strongest motion came while the integrator was settling, so what is known is too low.
            measures = replace(measures, peak_velocity=math.nan)
        if measures.measured_s < RUNNING_WINDOW_S:
            measures = replace(measures, mtvv=math.nan, max_rms=math.nan)
        dominant_hz = next(iter(self._spectrum.peaks_hz()), None)
        verdicts = {}
        for name, criterion in criteria.items():
            verdict = judge(name, criterion, direction, measures, self._spectrum, fundamental_hz)
            # A pass is no better than the data behind it. An exceedance stands whatever else was missed.
            if verdict.passed is not False and (
                why := self._why_no_pass(verdict, criterion, measures, fault)
            ):
                verdicts[name] = replace(verdict, passed=None, band="", note=why)
            else:
                notes = *self._cautions(verdict, measures, duration, dominant_hz), verdict.note
                verdicts[name] = replace(verdict, note=" ".join(filter(None, notes)))
        return ChannelComfort(
            **asdict(measures),
            direction=direction,
            duration_s=duration,
            dominant_frequency_hz=dominant_hz,
            criteria=verdicts,
            spikes=self._spikes,
            faults=(*self._faults, *([fault] if fault else [])),
            interval_s=self._tally.interval_s,
            history=self._tally.history(),
        )

    def _why_no_pass(
        self, verdict: Verdict, criterion: Criterion, measures: Measures, fault: ChannelFault | None
    ) -> str | None:
        rate, stuck_s = self.meter.sample_rate_hz, self.readings.stuck_s
        if fault and fault.kind == "flat":
            return "The channel never changes, so it may be dead."
        if fault:
            return "The channel is clipped: the value is too low."
        if 0 < measures.measured_s < RUNNING_WINDOW_S:
            return "Less than a second was measured."
        if rate < _LEAST_RATE_HZ:
            return f"At {rate:.3g} samples a second too much of the motion is missed."
        if criterion.band_hz and (band := self.meter.low_pass_hz or rate / 2) < criterion.band_hz:
            return f"It needs the motion up to {criterion.band_hz:g} Hz, and this ends at {band:.3g} Hz."
        if verdict.measure == "weighted_rms" and verdict.value and verdict.limit:
            moving_s = measures.measured_s - stuck_s
            if verdict.value**2 * measures.measured_s > verdict.limit**2 * moving_s:
                return "It is within the limit only if the time with a stuck reading counts as calm."
        return None

    def _cautions(
        self, verdict: Verdict, measures: Measures, duration_s: float, dominant_hz: float | None
    ) -> Iterable[str]:
        if verdict.passed is False and verdict.measure in _UNWEIGHTED and self.has_shifted(measures):
            yield "The sensor's offset shifts, and that may be all that exceeds the limit."
        if not verdict.passed or verdict.value is None or verdict.limit is None:
            return
        if (seen_s := measures.measured_s - self.readings.stuck_s) < duration_s:
            yield f"For the {_percent(seen_s / duration_s)} that was measured."
        crest = math.cos(math.pi * (dominant_hz or 0.0) / self.meter.sample_rate_hz)
        if verdict.measure == "peak" and verdict.value > crest * verdict.limit:
            yield f"Samples can miss a crest by {1 - crest:.1%}, so the true peak may be over the limit."

    def has_shifted(self, measures: Measures) -> bool:
        return self._spectrum.greatest_mean > _SHIFT_SHARE * measures.peak

    def _add(self, motion: Motion) -> None:
        self._tally.add(motion)
        self._spectrum.add(motion.acceleration)
        integrated = np.abs(motion.acceleration).max(initial=0, where=~np.isnan(motion.velocity))
        self._integrated_peak = max(self._integrated_peak, float(integrated))
        self._spikes += len(motion.spikes)
        for spike in motion.spikes[: _LISTED_SPIKES - len(self._faults)]:
            self._faults.append(ChannelFault("spike", spike.sample / self.meter.sample_rate_hz, spike.size))

    def _watch_extremes(self, values: Floats) -> None:
        """Keep the range of all readings, and that of readings held level after a sharp rise or fall."""
        values = np.where(np.isinf(values), np.nan, values)
        samples = np.concatenate([self._tail, values])
        self._tail = samples[-_CLIPPED_RUN:].copy()
        self._extremes = _widened(self._extremes, values)
        level = np.flatnonzero(samples[1:-2] == samples[2:-1]) + 1
        level = level[samples[level] == samples[level + 2]]
        # The rounded crest of a smooth wave is level too, but it is reached in small steps.
        sharp = np.abs(samples[level] - samples[level - 1]) > _SHARP_STEP
        self._flat_extremes = _widened(self._flat_extremes, samples[level[sharp]])

    def _range_fault(self, measures: Measures) -> ChannelFault | None:
        if self._extremes[0] == self._extremes[1]:
            return ChannelFault("flat", None, self._extremes[0])
        for extreme, flat in zip(self._extremes, self._flat_extremes, strict=True):
            is_peak = abs(extreme - (self.meter.offset or 0.0)) > max(0.5 * measures.peak, 0.2)
            # With a coarse resolution every step is sharp.
            is_cut = extreme == flat and self.readings.resolution <= _SHARP_STEP
            if is_peak and (is_cut or extreme in self.readings.clipped_levels()):
                return ChannelFault("clipped", None, extreme)
        return None


def _widened(extremes: tuple[float, float], values: Floats) -> tuple[float, float]:
    low, high = extremes
    return float(np.fmin.reduce(values, initial=low)), float(np.fmax.reduce(values, initial=high))


def _percent(share: float) -> str:
    return f"{math.floor(1000 * share + 1e-9) / 10:g} %"


def _doubts(channel: ChannelComfort, gauge: _Gauge) -> Iterable[str]:
    offset = gauge.meter.offset
    if zeros := gauge.dropouts.samples:
        yield f"{zeros} reading(s) of exactly zero amid gravity are a sensor fault, and count as missing."
    if stuck_s := gauge.readings.stuck_s:
        yield f"the reading stands still for {stuck_s:.4g} s. If the sensor stuck, the rms is too low."
    if gauge.has_shifted(channel) and any(verdict.passed is False for verdict in channel.criteria.values()):
        yield "the offset shifts, as when a sensor is knocked or tilted, and the shift counts as motion."
    missing = channel.duration_s - channel.measured_s
    if missing > 0:
        yield f"{missing:.4g} s of {channel.duration_s:.4g} s are missing, and a gap may hide any motion."
    spikes = [fault for fault in channel.faults if fault.kind == "spike"]
    if spikes:
        yield (
            f"{channel.spikes} spike(s) with no vibration after them are a sensor fault and are left out; "
            f"the first is {spikes[0].size:.3g} m/s² at {spikes[0].time_s:.2f} s."
        )
    for fault in channel.faults[len(spikes) :]:
        if fault.kind == "flat":
            yield "the reading never changes. The sensor may be dead, so it is not judged."
        else:
            yield f"the reading is clipped at {fault.size:.4g} m/s², so the measures are too low."
    if _is_near(offset, GRAVITY**2):
        yield "it rests at 9.8 g. If that is gravity, the unit is m/s^2: values are 9.8 times too high."
    if _is_near(offset, 1.0) and channel.direction == "vertical":
        yield "it rests at 1.0 m/s². If that is gravity, the unit is g: values are 9.8 times too low."
    if _is_near(offset, GRAVITY) and channel.direction != "vertical":
        yield f"it reads gravity, yet is judged as {channel.direction}. Check its direction."


def _is_near(offset: float | None, size: float) -> bool:
    return offset is not None and abs(abs(offset) / size - 1) < 0.05


def _record_doubts(gauges: Mapping[str, _Gauge], directions: Mapping[str, str]) -> Iterable[str]:
    meters = {name: gauge.meter for name, gauge in gauges.items()}
    has_gravity = any(_is_near(meter.offset, GRAVITY) for meter in meters.values())
    doubtful = [
        name
        for name, meter in meters.items()
        if name not in directions
        and abs(meter.offset or 0.0) < 0.3 * GRAVITY
        and (has_gravity or _HORIZONTAL_NAME.search(name))
    ]
    if doubtful:
        yield (
            f"Judged as vertical, though their names or their lack of gravity suggest otherwise: "
            f"{', '.join(doubtful)}. Name horizontal channels with --lateral, as their limits are lower."
        )
    rate = next(iter(meters.values())).sample_rate_hz
    if rate < 75:
        yield f"At {rate:.4g} samples a second the measures hold only the motion below {0.4 * rate:.3g} Hz."
