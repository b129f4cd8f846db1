"""The dashboard's charts, by the name that their address has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from shm.alerts import watches_of
from shm.errors import InputError, suggest
from shm.monitor import damage_factor, drift_model
from shm.records import stretches
from shm.report.figures import style
from shm.report.owner.summaries import comfort_limits
from shm.report.owner.wording import MEASURES, Wording, kind_of, mode_name
from shm.signals.steps import levels_of
from shm.store import Store
from shm.store.history import Columns
from shm.times import SECOND
from shm.web.periods import Period
from shm.web.views.canvas import Canvas

_POINTS = 900
_MOST_CROSSINGS = 2000
_NO_RESULTS = "No results in this period."
_RESULTS_EVERY_S = 30

Figure = dict[str, Any]


@dataclass(frozen=True)
class Subject:
    """What a chart is to show. `name` is a sensor's or a mode's."""

    store: Store
    period: Period
    words: Wording
    name: str
    measure: str

    @property
    def range(self) -> tuple[int, int]:
        return self.period.start_ns, self.period.end_ns

    @property
    def quantity(self) -> str:
        sensors = self.words.bridge.sensors
        if self.name not in sensors:
            raise InputError(f"there is no sensor '{self.name}'", suggest(self.name, sensors))
        return sensors[self.name].quantity

    def canvas(self, unit: str) -> Canvas:
        return Canvas(self.period, self.words.bridge.timezone, unit)

    def results(self, points: int = _POINTS) -> Columns:
        return self.store.history.sensor(self.name, *self.range, points=points)


def _waveform(subject: Subject) -> Figure:
    kind, words, waveforms = subject.quantity, subject.words, subject.store.waveforms
    canvas = subject.canvas(words.unit(kind))
    envelope = waveforms.envelope(subject.name, *subject.range, points=1200)
    low, high = words.scaled(envelope.low, kind), words.scaled(envelope.high, kind)
    interval_ns = round(SECOND / (waveforms.sensors()[subject.name].rate_hz or 1))
    if envelope.step_ns > interval_ns:
        canvas.band(envelope.times_ns, low, high, envelope.step_ns)
    else:
        canvas.line(envelope.times_ns, high, style.MODEL, step_ns=interval_ns + envelope.step_ns)
    is_short = subject.period.end_ns - subject.period.start_ns <= 600 * SECOND
    return canvas.figure("No samples in this period.", 2 if is_short else _RESULTS_EVERY_S)


def _comfort(subject: Subject) -> Figure:
    if subject.quantity != "acceleration" or subject.measure not in MEASURES:
        raise InputError("this is no measure of comfort", f"Give an accelerometer and {', '.join(MEASURES)}.")
    words, kind, results = subject.words, kind_of(subject.measure), subject.results()
    canvas = subject.canvas(words.unit(kind))
    canvas.y_axis["rangemode"] = "tozero"
    times, is_faulty = results["start_ns"], results["faulty"] > 0
    values = words.scaled(results.get(subject.measure, np.full(len(times), np.nan)), kind)
    canvas.line(times, values, style.MODEL, MEASURES[subject.measure])
    if is_faulty.any():
        canvas.dots(times[is_faulty], np.nan_to_num(values[is_faulty]), "#5b3e96", "Sensor fault", symbol="x")
    for limit in comfort_limits(words.bridge, subject.name):
        if limit.measure == subject.measure:
            canvas.limit(words.scaled(limit.value, kind), f"Limit: {limit.label}")
    return canvas.figure(_NO_RESULTS, _RESULTS_EVERY_S)


def _frequency(subject: Subject) -> Figure:
    canvas = subject.canvas("Hz")
    found = subject.store.history.modes(*subject.range, points=_POINTS, labels=[subject.name])
    if mode := found.get(subject.name):
        has_baseline = np.isfinite(mode["corrected_hz"]).any()
        canvas.dots(
            mode["start_ns"], mode["frequency_hz"], "#b4bec7" if has_baseline else style.MODEL, "Measured"
        )
        if has_baseline:
            canvas.dots(mode["start_ns"], mode["corrected_hz"], style.MODEL, "Corrected for temperature")
    return canvas.figure("This mode was not seen in this period.", _RESULTS_EVERY_S)


def _temperature(subject: Subject) -> Figure:
    canvas = subject.canvas(subject.words.unit("temperature"))
    chart = subject.store.history.chart(*subject.range, points=_POINTS)
    canvas.line(chart["start_ns"], subject.words.scaled(chart["temperature_c"], "temperature"), style.BEFORE)
    return canvas.figure("No temperature in this period.", _RESULTS_EVERY_S)


def _control(subject: Subject) -> Figure:
    canvas = subject.canvas("× limit")
    canvas.y_axis["rangemode"] = "tozero"
    chart = subject.store.history.chart(*subject.range, points=_POINTS)
    times = chart["start_ns"]
    canvas.line(times, chart["statistic"], style.MODEL, "Evidence of a change")
    canvas.limit(1.0, "Alarm limit")
    for first, stop in stretches(chart["alarm"] > 0):
        canvas.shade(times[first], times[stop - 1] + subject.store.windows.length_ns)
    return canvas.figure("Nothing was judged in this period. The chart needs a baseline.", _RESULTS_EVERY_S)


def _change(subject: Subject) -> Figure:
    """The control chart's statistic gathers evidence, so it shows a step as days of growth. This does not."""
    canvas, model = subject.canvas("%"), drift_model(subject.store)
    references = model.reference_hz if model else {}
    found = subject.store.history.modes(*subject.range, points=_POINTS // 2, labels=references)
    for (label, mode), colour in zip(found.items(), style.SERIES, strict=False):
        known = np.isfinite(mode["corrected_hz"])
        times, change = mode["start_ns"][known], 100 * (mode["corrected_hz"][known] / references[label] - 1)
        canvas.dots(times, change, colour, opacity=0.25, size=3)
        canvas.line(times, levels_of(times, change), colour, mode_name(label))
    return canvas.figure("Nothing was judged in this period. The chart needs a baseline.", _RESULTS_EVERY_S)


def _peaks(subject: Subject) -> Figure:
    kind, history = subject.quantity, subject.store.history
    canvas = subject.canvas(subject.words.unit(kind))
    canvas.y_axis["rangemode"] = "tozero"
    each = history.crossings(subject.name, *subject.range, most=_MOST_CROSSINGS, heaviest=True)
    name = "A crossing" if len(each["peak"]) < _MOST_CROSSINGS else f"The {_MOST_CROSSINGS:,} heaviest"
    order = np.argsort(each["time_ns"])
    peaks = subject.words.scaled(each["peak"][order], kind)
    canvas.dots(each["time_ns"][order], peaks, style.MODEL, name, opacity=0.6, size=5)
    return canvas.figure("No crossing was found in this period.", _RESULTS_EVERY_S)


def _impact(subject: Subject) -> Figure:
    canvas = subject.canvas("Impact factor")
    canvas.y_axis["rangemode"] = "tozero"
    each = subject.store.history.crossings(subject.name, *subject.range, most=_MOST_CROSSINGS + 1)
    if len(each["time_ns"]) <= _MOST_CROSSINGS:
        canvas.dots(each["time_ns"], each["impact_factor"], style.MODEL, "A crossing", opacity=0.6, size=5)
    else:
        results = subject.results(_POINTS // 3)
        canvas.dots(results["start_ns"], results["impact_max"], style.MUTED, "Greatest")
        canvas.line(results["start_ns"], results["impact_mean"], style.MODEL, "Mean")
    for watch in watches_of(subject.words.bridge):
        if watch.kind == "impact" and watch.sensor == subject.name and watch.limit is not None:
            canvas.limit(watch.limit, f"Limit: {watch.rule}")
    return canvas.figure("No impact factor was measured in this period.", _RESULTS_EVERY_S)


def _traffic(subject: Subject) -> Figure:
    canvas, results = subject.canvas("Crossings an hour"), subject.results(_POINTS // 5)
    canvas.y_axis["rangemode"] = "tozero"
    hours = np.where(results["measured_s"] > 0, results["measured_s"] / 3600, np.nan)
    canvas.line(results["start_ns"], results["crossings"] / hours, style.SERIES[2])
    return canvas.figure(_NO_RESULTS, _RESULTS_EVERY_S)


def _ranges(subject: Subject) -> Figure:
    kind, results = subject.quantity, subject.results()
    canvas = subject.canvas(subject.words.unit(kind))
    canvas.y_axis["rangemode"] = "tozero"
    canvas.dots(results["start_ns"], subject.words.scaled(results["max_range"], kind), style.MODEL)
    return canvas.figure(_NO_RESULTS, _RESULTS_EVERY_S)


def _damage(subject: Subject) -> Figure:
    results, factor = subject.results(), damage_factor(subject.words.bridge, subject.name)
    canvas = subject.canvas("Miner's sum" if factor else "Cycles")
    canvas.y_axis["rangemode"] = "tozero"
    steps = results["cubed_sum"] * factor if factor else results["cycles"]
    canvas.line(results["start_ns"], np.nancumsum(steps), style.MODEL)
    return canvas.figure(_NO_RESULTS, _RESULTS_EVERY_S)


CHARTS: dict[str, Callable[[Subject], Figure]] = {
    "waveform": _waveform,
    "comfort": _comfort,
    "frequency": _frequency,
    "temperature": _temperature,
    "control": _control,
    "change": _change,
    "peaks": _peaks,
    "impact": _impact,
    "traffic": _traffic,
    "ranges": _ranges,
    "damage": _damage,
}
