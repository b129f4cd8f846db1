"""The report's charts, as coordinates for plain SVG: they need no script, and print as they are drawn."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shm.records import Floats, Integers
from shm.report.figures import style
from shm.report.owner.review import Review
from shm.report.owner.wording import MEASURES, Wording, mode_name
from shm.signals.steps import levels_of
from shm.times import DAY, SECOND, moment_of

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 720, 170, 52, 28, 10, 24
_COLUMNS, _MOST_LINES = 120, 6

Point = tuple[float, float]


@dataclass(frozen=True)
class Sketch:
    caption: str
    #: Each with its name, its colour, and its stretches without a gap.
    lines: list[tuple[str, str, list[list[Point]]]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    limit_y: float | None = None


def comfort_sketch(review: Review, words: Wording) -> Sketch | None:
    rows = sorted((row for row in review.comfort if math.isfinite(row.share)), key=lambda row: -row.share)
    series = {}
    for row in rows[:_MOST_LINES]:
        windows = review.windows_of(row.sensor)
        if row.limit.measure in windows:
            name = f"{row.sensor}, {MEASURES[row.limit.measure].lower()} ({row.limit.label})"
            shares = 100 * windows[row.limit.measure] / row.limit.value
            series[name] = _by_column(review, windows["start_ns"], shares, np.max)
    caption = "The strongest motion, in percent of its limit."
    caption += f" The {_MOST_LINES} highest are drawn." * (len(rows) > _MOST_LINES)
    return _sketch(caption, review, words, series, limit=100)


def change_sketch(review: Review, words: Wording) -> Sketch | None:
    series = {}
    for mode in [mode for mode in review.modes if math.isfinite(mode.change)][:_MOST_LINES]:
        history = review.mode_histories[mode.label]
        times, hertz = _by_column(review, history["start_ns"], history["corrected_hz"], np.median)
        series[mode_name(mode.label)] = times, 100 * (levels_of(times, hertz) / mode.baseline_hz - 1)
    caption = "Each frequency's change from its baseline, in percent, corrected for temperature."
    return _sketch(caption, review, words, series)


def _by_column(
    review: Review, times_ns: Integers, values: Floats, combine: Callable[[Floats], float]
) -> tuple[Integers, Floats]:
    known = np.isfinite(values)
    times_ns, values = times_ns[known], values[known]
    columns = (times_ns - review.start_ns) // max((review.end_ns - review.start_ns) // _COLUMNS, 1)
    firsts = np.flatnonzero(np.diff(columns, prepend=-1))
    parts = np.split(values, firsts[1:]) if len(firsts) else []
    return times_ns[firsts], np.array([combine(part) for part in parts], np.float64)


def _sketch(
    caption: str,
    review: Review,
    words: Wording,
    series: dict[str, tuple[Integers, Floats]],
    limit: float | None = None,
) -> Sketch | None:
    series = {name: pair for name, pair in series.items() if len(pair[0])}
    if not series:
        return None
    values = np.concatenate([[0, limit or 0], *(values for _, values in series.values())])
    ticks = _round_ticks(values.min(), values.max())
    length = review.end_ns - review.start_ns

    def x(time_ns: float) -> float:
        return round(LEFT + (time_ns - review.start_ns) / length * (WIDTH - LEFT - RIGHT), 1)

    def y(value: float) -> float:
        return round(
            HEIGHT - BOTTOM - (value - ticks[0]) / (ticks[-1] - ticks[0]) * (HEIGHT - TOP - BOTTOM), 1
        )

    lines = []
    for (name, (times, levels)), colour in zip(series.items(), style.SERIES, strict=False):
        usual = max(length / _COLUMNS, float(np.median(np.diff(times))) if len(times) > 2 else 0)
        gaps = np.flatnonzero(np.diff(times) > 2.5 * usual) + 1
        parts = zip(np.split(times, gaps), np.split(levels, gaps), strict=True)
        lines.append((name, colour, [list(zip(map(x, t), map(y, v), strict=True)) for t, v in parts]))
    x_ticks = [(x(time_ns), text) for time_ns, text in _dates(review, words)]
    y_ticks = [(y(tick), f"{round(tick, 6) + 0:g} %".replace("-", "−")) for tick in ticks]
    return Sketch(caption, lines, x_ticks, y_ticks, None if limit is None else y(limit))


def _round_ticks(low: float, high: float) -> list[float]:
    rough = (high - low or 1) / 4
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    return [step * index for index in range(first, max(math.ceil(high / step), first + 1) + 1)]


def _dates(review: Review, words: Wording) -> list[tuple[int, str]]:
    length = review.end_ns - review.start_ns
    is_long = length > 4 * DAY
    step = -(-length // (6 * DAY)) * DAY if is_long else max(length // 4, SECOND)
    ticks = []
    for time_ns in range(review.start_ns, review.end_ns + 1, step):
        # An hour on, so that the day is right after the clocks have gone back.
        moment = moment_of(time_ns + is_long * DAY // 24, words.bridge.timezone)
        ticks.append((time_ns, f"{moment.day} {moment:%b}" + ("" if is_long else f" {moment:%H:%M}")))
    return ticks
