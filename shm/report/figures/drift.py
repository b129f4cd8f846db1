"""Figures of a history of frequencies: the control chart, and frequency against time and temperature."""

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from shm.modal import DriftResult, FrequencyHistory
from shm.modal.drift.model import plausible
from shm.report.figures.style import LIMIT, MEASURED, MODEL, MUTED, label, styled, translucent
from shm.report.page import Plate

_MOST_MODES = 8
_MOST_POINTS = 2000  # in one trace, so that years of windows stay quick to draw
_SEASONAL = " Without temperature, the part of a step that the season could explain fades away with time."


def drift_plates(result: DriftResult) -> list[Plate]:
    """Every figure that a result supports, with its caption."""
    plates = [
        Plate(
            "Control chart",
            control_chart_figure(result),
            "How far the smoothed, corrected frequencies are from the baseline, as a share of the limit. "
            f"On average, a sound bridge exceeds the limit at most {result.model.false_alarms_per_year:g} "
            "times a year.",
        ),
        Plate(
            "Frequency against time",
            history_figure(result),
            "As measured, and corrected for the environment. Damage shows as a lasting step in the corrected "
            "values." + _SEASONAL * (result.model.calendar.season is not None and not result.model.thermals),
        ),
    ]
    if result.model.sensors:
        caption = "Frost changes the slope, and thermal lag widens the scatter. Damage moves the points down."
        plates.append(Plate("Frequency against temperature", temperature_figure(result), caption))
    return plates


def charted_plates(result: DriftResult, system: str = "si") -> list[Plate]:
    return drift_plates(result)


def measured_plates(history: FrequencyHistory, system: str = "si") -> list[Plate]:
    columns = [(f"{name} (Hz)", values) for name, values in history.frequencies.items()][:_MOST_MODES]
    columns += [(f"{name} (°C)", values) for name, values in history.temperatures.items()][:1]
    figure = make_subplots(len(columns), shared_xaxes=True, vertical_spacing=0.14 / len(columns))
    for row, (title, values) in enumerate(columns, start=1):
        shown = _thinned(np.isfinite(values))
        dots = _dots(_dates(history.times_ns[shown]), values[shown], label(title), MODEL, False)
        figure.add_trace(dots, row=row, col=1).update_yaxes(title_text=label(title), row=row, col=1)
    figure.update_xaxes(title_text="Time (UTC)", row=len(columns), col=1)
    return [Plate("Frequency against time", styled(figure, 140 * len(columns) + 100), "As measured.")]


def control_chart_figure(result: DriftResult) -> go.Figure:
    """The chart's statistic with its limit, the baseline and the alarms."""
    groups = np.array_split(np.arange(len(result.statistic)), min(_MOST_POINTS, len(result.statistic)))
    values = np.nan_to_num(result.statistic, nan=-1.0)
    rows = np.array([group[np.argmax(values[group])] for group in groups])  # no peak is thinned away
    figure = go.Figure()
    figure.add_scatter(
        x=_dates(result.history.times_ns[rows]),
        y=result.statistic[rows],
        mode="lines",
        line={"color": MEASURED, "width": 1},
        name="Statistic",
    )
    figure.add_hline(1, line={"color": LIMIT, "dash": "dash", "width": 1.5}, name="Limit", showlegend=True)
    figure.update_yaxes(title_text="Share of the limit", range=[0, 1.1 * max(1.2, values.max())])
    return styled(_shaded(figure, result), 340).update_xaxes(title_text="Time (UTC)")


def history_figure(result: DriftResult) -> go.Figure:
    """Each mode's measured and corrected frequency against time."""
    figure, names = _panels(result, 1)
    for row, name in enumerate(names, start=1):
        measured = result.history.frequencies[name]
        shown = _thinned(np.isfinite(measured))
        series = (("Measured", measured, MUTED), ("Corrected", result.corrected_hz[name], MODEL))
        for title, values, colour in series:
            dots = _dots(_dates(result.history.times_ns[shown]), values[shown], title, colour, row == 1)
            figure.add_trace(dots, row=row, col=1)
    figure.update_xaxes(title_text="Time (UTC)", row=len(names), col=1)
    onsets = [alarm.onset_ns for alarm in result.alarms if alarm.onset_ns is not None]
    for number, onset in enumerate(_dates(np.array(onsets, dtype=np.int64)).tolist()):
        line = {"color": LIMIT, "dash": "dot", "width": 1.5}
        place = {"x0": onset, "x1": onset, "y0": 0, "y1": 1, "yref": "paper"}
        figure.add_shape(type="line", line=line, name="Change began", showlegend=not number, **place)
    return styled(_shaded(figure, result), 140 * len(names) + 100)


def temperature_figure(result: DriftResult) -> go.Figure:
    """Each mode's measured frequency against the temperature that explains it best."""
    model = result.model
    sensor = model.thermals[0].terms[0].sensor if model.thermals else 0
    temperature = plausible(result.history, model.sensors)[:, sensor]
    is_baseline = result.history.times_ns < result.baseline_until_ns
    in_alarm = np.zeros_like(is_baseline)
    for alarm in result.alarms:
        times_ns = result.history.times_ns
        in_alarm |= (times_ns >= alarm.start_ns) & (times_ns <= (alarm.end_ns or times_ns[-1]))
    periods = (
        ("Baseline", is_baseline, MUTED),
        ("Since", ~is_baseline & ~in_alarm, MODEL),
        ("In alarm", in_alarm, LIMIT),
    )
    columns = min(len(model.reference_hz), 2)
    figure, names = _panels(result, columns)
    for number, name in enumerate(names):
        measured = result.history.frequencies[name]
        place = {"row": number // columns + 1, "col": number % columns + 1}
        for title, rows, colour in periods:
            shown = _thinned(rows & np.isfinite(measured + temperature), _MOST_POINTS // 2)
            figure.add_trace(_dots(temperature[shown], measured[shown], title, colour, number == 0), **place)
        if number >= len(names) - columns:
            figure.update_xaxes(title_text=f"{label(list(model.sensors)[sensor])} (°C)", **place)
    return styled(figure, 220 * -(-len(names) // columns) + 100)


def _panels(result: DriftResult, columns: int) -> tuple[go.Figure, list[str]]:
    names = list(result.model.reference_hz)[:_MOST_MODES]
    rows = -(-len(names) // columns)
    figure = make_subplots(
        rows, columns, shared_xaxes=columns == 1, vertical_spacing=0.14 / rows, horizontal_spacing=0.11
    )
    for number, name in enumerate(names):
        figure.update_yaxes(
            title_text=f"{label(name)} (Hz)", row=number // columns + 1, col=number % columns + 1
        )
    return figure.update_layout(legend_itemsizing="constant"), names


def _dots(x: np.ndarray, y: np.ndarray, title: str, colour: str, in_legend: bool) -> go.Scatter:
    marker = {"color": colour, "size": 2.5}
    return go.Scatter(
        x=x, y=y, mode="markers", marker=marker, name=title, legendgroup=title, showlegend=in_legend
    )


def _thinned(wanted: np.ndarray, most: int = _MOST_POINTS) -> np.ndarray:
    """A random choice of rows: every so many would show only certain hours of the day."""
    rows = np.flatnonzero(wanted)
    return np.sort(np.random.default_rng(0).permutation(rows)[:most])


def _dates(times_ns: np.ndarray) -> np.ndarray:
    return np.datetime_as_string(np.asarray(times_ns).astype("datetime64[ns]"), unit="m")


def _shaded(figure: go.Figure, result: DriftResult) -> go.Figure:
    times_ns = result.history.times_ns
    spans = [("Baseline", times_ns[0], result.baseline_until_ns, MUTED)]
    spans += [("Alarm", alarm.start_ns, alarm.end_ns or times_ns[-1], LIMIT) for alarm in result.alarms]
    for number, (title, start_ns, end_ns, colour) in enumerate(spans):
        start, end = _dates(np.array([start_ns, end_ns])).tolist()
        figure.add_shape(
            type="rect",
            x0=start,
            x1=end,
            y0=0,
            y1=1,
            yref="paper",
            fillcolor=translucent(colour, 0.15),
            line_width=0,
            layer="below",
            name=title,
            showlegend=number < 2,
        )
    return figure
