"""Figures of a footbridge's response to people, and of a damper that goes out of tune."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from shm.criteria import UNCONFIRMED
from shm.report.display import in_unit, number, unit_of
from shm.report.figures import style
from shm.report.page import Plate
from shm.report.tables.footbridge import DAMPER_STATES, METHOD_TITLES, RANGE_SOURCES, load_in_words

if TYPE_CHECKING:
    from shm.assess.footbridge.results import Case, Detuning, FootbridgeResult

_COLOURS = dict(zip(METHOD_TITLES, (*style.SERIES[:5], style.SERIES[6]), strict=True))
#: Sétra's is open, since it often lies on HiVoSS's.
_SYMBOLS = dict(
    zip(METHOD_TITLES, ("circle", "triangle-up", "square-open", "diamond", "circle", "x"), strict=True)
)
_MOST_MODES = 4


def footbridge_plates(result: "FootbridgeResult", system: str = "si") -> list[Plate]:
    """The modes that come nearest to their limits, and each range of frequency."""
    by_mode: dict[tuple[int, str], list[Case]] = {}
    for case in sorted(result.cases, key=lambda case: -(case.high or case.peak) / case.limit):
        by_mode.setdefault((case.mode, case.direction), []).append(case)
    shown = sorted(list(by_mode)[:_MOST_MODES])
    ranges: dict[str, list[Detuning]] = {}
    for each in result.detuning:
        ranges.setdefault(result.mode_label(each.mode, each.direction), []).append(each)
    return [
        *(_mode_plate(result, by_mode[key], system) for key in shown),
        *(_detuning_plate(label, states) for label, states in ranges.items()),
    ]


def _mode_plate(result: "FootbridgeResult", cases: Sequence["Case"], system: str) -> Plate:
    first, scale = cases[0], in_unit(1.0, "acceleration", system)
    panels = [
        (title, own)
        for title, is_group in (("People on each m²", False), ("People in the group", True))
        if (own := [case for case in cases if (case.density is None) == is_group])
    ]
    figure = make_subplots(
        cols=len(panels), shared_yaxes=True, column_widths=[2, 1][: len(panels)], horizontal_spacing=0.04
    )
    for column, (title, own) in enumerate(panels, 1):
        for method in METHOD_TITLES:
            if series := sorted(
                (case for case in own if case.method == method), key=lambda case: case.people
            ):
                figure.add_trace(_series(series, scale), row=1, col=column)
        for limit in {case.limit for case in own}:
            figure.add_hline(
                limit * scale, line={"color": style.LIMIT, "dash": "dash", "width": 1}, row=1, col=column
            )
        figure.update_xaxes(title=title, rangemode="tozero", row=1, col=column)
    onsets = [each.density for each in result.lock_in if each.mode == first.mode and each.method == "dallard"]
    onsets = [
        each for each in onsets if first.direction == "lateral" and each < max(c.density or 0 for c in cases)
    ]
    for density in onsets:
        line = {"color": style.MEASURED, "dash": "dot", "width": 1}
        figure.add_vline(density, line=line, annotation_text=" Lock-in, by Dallard", row=1, col=1)
    top = max(max(case.high or 0.0, case.peak, case.limit) for case in cases)
    figure.update_yaxes(range=[0, 1.1 * top * scale])
    figure.update_yaxes(title=f"Peak acceleration, {unit_of('acceleration', system)}", row=1, col=1)
    hz = next(mode.frequency_hz for mode in result.modes if mode.mode == first.mode)
    limits: dict[float, list[str]] = {case.limit: [] for case in cases}
    for case in sorted(cases, key=lambda case: case.method):
        limits[case.limit].append(METHOD_TITLES[case.method].partition(",")[0])
    named = "; ".join(
        f"{number(limit * scale, 2)} for {', '.join(dict.fromkeys(names))}" for limit, names in limits.items()
    )
    caption = f"Dashed lines are limits: {named}."
    caption += f" The guides' lateral limits and lock-in values are {UNCONFIRMED}." * (
        first.direction == "lateral" and first.is_unconfirmed
    )
    caption += " Bars are 90 % intervals." * (first.low is not None)
    caption += " Beyond lock-in the sway can grow far above these lines." * bool(onsets)
    figure = style.styled(figure).update_layout(showlegend=True, margin_t=55)
    return Plate(
        f"Mode {result.mode_label(first.mode, first.direction)}, at {number(hz)} Hz", figure, caption
    )


def _series(cases: Sequence["Case"], scale: float) -> go.Scatter:
    method = cases[0].method
    bars = {
        "array": [max((case.high or 0.0) - case.peak, 0) * scale for case in cases],
        "arrayminus": [max(case.peak - (case.low or 0.0), 0) * scale for case in cases],
        "thickness": 1,
    }
    return go.Scatter(
        x=[case.density or case.people for case in cases],
        y=[case.peak * scale for case in cases],
        error_y=None if cases[0].low is None else bars,
        name=METHOD_TITLES[method]
        + f" ({UNCONFIRMED})" * (cases[0].is_unconfirmed and cases[0].direction == "vertical"),
        mode="lines+markers",
        line={"color": _COLOURS[method], "width": 1.5, "dash": "dot" if method == "setra" else "solid"},
        marker={"symbol": _SYMBOLS[method], "size": 11 if method == "setra" else 7},
    )


def _detuning_plate(label: str, states: Sequence["Detuning"]) -> Plate:
    figure, first = go.Figure(), states[0]
    for state in states:
        figure.add_scatter(
            x=[point.frequency_hz for point in state.points],
            y=[100 * point.utilisation for point in state.points],
            text=[load_in_words(point) for point in state.points],
            name=DAMPER_STATES[state.damper].capitalize(),
            mode="lines+markers",
            line={"color": style.MODEL if state.damper == "sized" else style.BEFORE, "width": 1.5},
        )
    figure.add_hline(100, line={"color": style.LIMIT, "dash": "dash", "width": 1})
    top = max(1.0, *(state.worst.utilisation for state in states))
    figure.update_xaxes(title="The mode's frequency without dampers, Hz")
    figure.update_yaxes(title="Worst load, % of its limit", range=[0, 110 * top])
    return Plate(
        f"Mode {label}, as its frequency moves",
        style.styled(figure, 300).update_layout(showlegend=True),
        f"Over {RANGE_SOURCES[first.source]}." + " A damper keeps its own tuning." * (first.damper != "none"),
    )
