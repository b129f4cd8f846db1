"""Figures of comfort over time, a stress spectrum, allowances, ratings and a stay's frequencies."""

from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from shm.records import stretches
from shm.report.display import in_unit, unit_of, with_unit
from shm.report.figures import style
from shm.report.page import Plate

if TYPE_CHECKING:
    from shm.assess.check.results import CheckResult
    from shm.assess.comfort.assessment import ChannelComfort, ComfortResult
    from shm.assess.fatigue.damage import ChannelFatigue, FatigueResult
    from shm.assess.rating.results import RatingResult
    from shm.assess.stays.tension import CableResult

#: Each panel's kind of value, its axis title, and its measures with their names.
_PANELS = (
    ("acceleration", "Peak", {"peak": "Peak"}),
    ("acceleration", "Weighted", {"mtvv": "MTVV", "weighted_rms": "Weighted rms"}),
    ("velocity", "Velocity", {"peak_velocity": "Peak velocity"}),
)
_MOST_GAPS = 100
_VEIL = style.translucent("#ffffff", 0.65)  # behind a label, so that a peak still shows


def comfort_plates(result: "ComfortResult", system: str = "si") -> list[Plate]:
    return [
        Plate(
            f"{name}, {channel.direction}",
            comfort_figure(channel, system),
            f"The measures of each {channel.interval_s:g} s. Dashed lines are limits; those far above the "
            "motion are off the scale. Grey stretches have missing data. Crosses are spikes, left out.",
        )
        for name, channel in result.channels.items()
    ]


def comfort_figure(channel: "ChannelComfort", system: str = "si") -> go.Figure:
    unit, seconds = (
        ("h", 3600) if channel.duration_s > 10_800 else ("min", 60) if channel.duration_s > 600 else ("s", 1)
    )
    edges = np.minimum(np.arange(len(channel.history) + 1) * channel.interval_s, channel.duration_s) / seconds
    figure = make_subplots(rows=len(_PANELS), shared_xaxes=True, vertical_spacing=0.05)
    colours = iter((style.MEASURED, style.MODEL, style.BEFORE, style.SERIES[2]))
    for row, (kind, title, measures) in enumerate(_PANELS, 1):
        scale, top = in_unit(1.0, kind, system), 0.0
        for measure, name in measures.items():
            values = scale * np.array([getattr(interval, measure) for interval in channel.history])
            top = max(top, np.fmax.reduce(values, initial=0))
            line = {"color": next(colours), "width": 1.3}
            steps = {"x": np.repeat(edges, 2)[1:-1], "y": np.repeat(values, 2)}
            figure.add_scatter(**steps, name=name, mode="lines", line=line, row=row, col=1)
        limits = {
            limit * scale: names
            for limit, names in _limits(channel, measures).items()
            if limit * scale < 2 * top
        }
        for index, (limit, names) in enumerate(sorted(limits.items())):
            figure.add_hline(limit, line={"color": style.LIMIT, "dash": "dash", "width": 1}, row=row, col=1)
            # Side by side, since limits lie close together.
            place = {"x": edges[-1] * (index + 0.5) / len(limits), "y": limit, "showarrow": False}
            text = {"text": style.label(", ".join(names)), "font_color": style.LIMIT, "bgcolor": _VEIL}
            figure.add_annotation(**place, **text, row=row, col=1)
        reach = [0, 1.18 * max([top, *limits]) or 1]
        figure.update_yaxes(title=f"{title}, {unit_of(kind, system)}", range=reach, row=row, col=1)
    _mark_faults(figure, channel, edges, seconds)
    figure.update_xaxes(title=f"Time, {unit}", row=len(_PANELS), col=1)
    return style.styled(figure, 560)


def _limits(channel: "ChannelComfort", measures: dict[str, str]) -> dict[float, list[str]]:
    limits: dict[float, list[str]] = {}
    for verdict in channel.criteria.values():
        if verdict.measure in measures and verdict.limit is not None:
            limits.setdefault(verdict.limit, []).append(verdict.title)
    return limits


def _mark_faults(figure: go.Figure, channel: "ChannelComfort", edges: np.ndarray, seconds: int) -> None:
    measured = np.array([interval.measured_s for interval in channel.history])
    is_short = measured < np.diff(edges) * seconds - 1e-6
    for start, stop in stretches(is_short)[:_MOST_GAPS]:
        shade = {"fillcolor": style.translucent(style.MUTED, 0.3), "line_width": 0, "layer": "below"}
        figure.add_shape(type="rect", x0=edges[start], x1=edges[stop], y0=0, y1=1, yref="paper", **shade)
    times = [fault.time_s / seconds for fault in channel.faults if fault.time_s is not None]
    if times:
        marker = {"symbol": "x", "color": style.LIMIT}
        figure.add_scatter(
            x=times, y=[0] * len(times), name="Spike", mode="markers", marker=marker, cliponaxis=False
        )


def fatigue_plates(result: "FatigueResult", system: str = "si") -> list[Plate]:
    caption = (
        "Left: how many cycles reach each stress range; a dashed line is a detail's threshold. "
        "Right: the share of the damage done by the cycles from each range up."
    )
    return [
        Plate(name, spectrum_figure(channel, system), caption)
        for name, channel in result.channels.items()
        if channel.cycles
    ]


def spectrum_figure(channel: "ChannelFatigue", system: str = "si") -> go.Figure:
    scale = in_unit(1.0, "stress", system)
    ranges, counts = scale * np.array(channel.ranges[::-1]), np.array(channel.counts[::-1])
    damage = np.cumsum(counts * ranges**3)
    figure = make_subplots(cols=2, shared_yaxes=True, horizontal_spacing=0.04)
    line = {"color": style.MEASURED, "shape": "vh", "width": 1.5}
    figure.add_scatter(x=np.cumsum(counts), y=ranges, mode="lines", line=line, row=1, col=1)
    shares = {"x": np.r_[0, 100 * damage / damage[-1]], "y": np.r_[ranges[0], ranges]}
    figure.add_scatter(**shares, mode="lines", line=line, row=1, col=2)
    thresholds: dict[float, list[str]] = {}
    for category, life in channel.categories.items():
        if len(channel.categories) == 1 or life.threshold < 2 * channel.max_range:
            thresholds.setdefault(scale * life.threshold, []).append(category)
    for threshold, names in thresholds.items():
        dashed = {"color": style.LIMIT, "dash": "dash", "width": 1}
        figure.add_hline(threshold, line=dashed, annotation_text=f"Category {', '.join(names)}", row=1, col=1)
    reach = [0, 1.12 * max([ranges[0], *thresholds])]
    figure.update_yaxes(title=f"Stress range, {unit_of('stress', system)}", range=reach, row=1, col=1)
    figure.update_xaxes(title="Cycles of this range or more", type="log", dtick=1, row=1, col=1)
    figure.update_xaxes(title="Share of the damage, %", row=1, col=2)
    return style.styled(figure).update_layout(showlegend=False)


def allowance_plate(result: "CheckResult") -> Plate:
    """The allowances as bars, with the impact factor that each is compared with."""
    listed = [
        allowance for allowance in result.allowances if allowance.value is not None and allowance.in_range
    ]
    listed = [allowance for allowance in listed if allowance.impact_factor is not None] or listed
    names = [f"{allowance.title} ({allowance.effect})".removesuffix(" (any)") for allowance in listed]
    figure = go.Figure()
    values, colour = [allowance.value for allowance in listed], style.translucent(style.MODEL, 0.6)
    figure.add_bar(x=values, y=names, orientation="h", name="Allowance", marker_color=colour)
    if result.basis:
        marker = {"symbol": "diamond", "size": 10, "color": style.MEASURED}
        factors = [allowance.impact_factor for allowance in listed]
        figure.add_scatter(x=factors, y=names, mode="markers", marker=marker, name=f"Greatest {result.basis}")
    figure.update_xaxes(title="Impact factor").update_yaxes(autorange="reversed")
    figure = style.styled(figure, 130 + 28 * len(listed)).update_layout(barmode="overlay", showlegend=True)
    return Plate(
        "Dynamic allowances", figure, "An allowance is exceeded where the diamond lies beyond its bar."
    )


def check_plates(result: "CheckResult", system: str = "si") -> list[Plate]:
    has_allowance = any(each.value is not None and each.in_range for each in result.allowances)
    return [allowance_plate(result)] if has_allowance else []


def rating_plates(result: "RatingResult", system: str = "si") -> list[Plate]:
    plates = []
    # The section that governs comes first.
    for section in dict.fromkeys(
        each.section for each in sorted(result.ratings, key=lambda each: each.factor)
    ):
        own = [each for each in result.ratings if each.section == section]
        names = [style.label(f"{each.vehicle}, {each.level}") for each in own]
        figure, basis = go.Figure(), result.sections[section].basis
        colours = [style.translucent(style.LIMIT if each.least < 1 else style.MODEL, 0.7) for each in own]
        bars = {"x": [each.factor for each in own], "y": names, "orientation": "h", "marker_color": colours}
        figure.add_bar(**bars, showlegend=False)
        for key, name, symbol in (
            ("stated", "Without the test", "diamond"),
            ("least", "Least", "line-ns-open"),
        ):
            if any(getattr(each, key) != each.factor for each in own):
                marker = {"symbol": symbol, "size": 9, "color": style.MEASURED}
                values = [getattr(each, key) for each in own]
                figure.add_scatter(x=values, y=names, name=name, mode="markers", marker=marker)
        figure.add_vline(1, line={"color": style.LIMIT, "dash": "dash", "width": 1})
        figure.update_xaxes(title="Rating factor").update_yaxes(autorange="reversed")
        caption = f"The bars are the {basis} factors. The posting uses the least. Orange is below 1."
        figure = style.styled(figure, 130 + 24 * len(own)).update_layout(showlegend=True)
        plates.append(Plate(f"Rating of section {section}", figure, caption))
    return plates


def cable_plates(result: "CableResult", system: str = "si") -> list[Plate]:
    numbers, figure = np.array([mode.number for mode in result.modes]), go.Figure()
    fitted, measured = np.array([(mode.fitted_hz, mode.measured_hz) for mode in result.modes]).T / numbers
    figure.add_scatter(x=numbers, y=fitted, name="Fitted", mode="lines+markers", line_color=style.MODEL)
    marker = {"symbol": "diamond", "size": 9, "color": style.MEASURED}
    figure.add_scatter(x=numbers, y=measured, name="Measured", mode="markers", marker=marker)
    figure.update_xaxes(title="Mode", dtick=1).update_yaxes(title="Frequency over the mode's number, Hz")
    tension, low, high = (
        with_unit(each, "tension", system) for each in (result.tension, result.low, result.high)
    )
    caption = f"The tension is {tension} (90 %: {low} to {high}). A taut string would give a level line: "
    caption += "bending stiffness lifts the higher modes, and sag the first."
    return [Plate("Frequencies of the stay", style.styled(figure), caption)]
