"""What a load test measured: impact factors against speed, and the girders' shares across the deck."""

from itertools import product
from math import isfinite
from typing import TYPE_CHECKING

import plotly.graph_objects as go

from shm.config import Bridge
from shm.report.display import heading, in_unit
from shm.report.figures.style import MEASURED, MUTED, SERIES, label, styled
from shm.report.page import Plate
from shm.report.wording import counted, lane_label

if TYPE_CHECKING:
    from shm.crossings import ImpactResult
    from shm.crossings.results import RowResult

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "x")


def impact_plates(impact: "ImpactResult", system: str = "si") -> list[Plate]:
    figure, runs = go.Figure(), [run for run in impact.runs if not (run.crawl or run.flagged)]
    lanes = list(dict.fromkeys(run.lane for run in runs))
    for (place, name), (number, lane) in product(enumerate(impact.governing_sensors), enumerate(lanes)):
        own = [run for run in runs if run.lane == lane and name in run.sensors]
        if own := [run for run in own if isfinite(run.sensors[name].impact_factor)]:
            colour, symbol = SERIES[number % len(SERIES)], _SYMBOLS[place % len(_SYMBOLS)]
            figure.add_scatter(
                x=[in_unit(run.speed_m_s, "speed", system) for run in own],
                y=[run.sensors[name].impact_factor for run in own],
                name=label(f"{name}, lane {lane}" if lane else name),
                hovertext=[label(run.name) for run in own],
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 8},
            )
    figure.update_xaxes(title=heading("Speed", "speed", system), rangemode="tozero")
    figure.update_yaxes(title="Impact factor", rangemode="tozero")
    caption = "At the governing sensors, without crawls and flagged runs."
    against_speed = Plate(
        "Impact factor against speed", styled(figure).update_layout(showlegend=True), caption
    )
    # The result does not know the bridge's compass, so lanes go by their own names.
    return [against_speed] * bool(figure.data) + share_plates(Bridge(name="Load test"), impact)


def share_plates(bridge: Bridge, impact: "ImpactResult") -> list[Plate]:
    return [_share_plate(bridge, name, row) for name, row in impact.rows.items() if row.shares]


def _share_plate(bridge: Bridge, name: str, row: "RowResult") -> Plate:
    figure, across = go.Figure(), list(range(len(row.sensors)))
    for number, (lane, shares) in enumerate(row.shares.items()):
        figure.add_scatter(
            x=across,
            y=list(shares.values()),
            name=label(f"Lane {lane_label(bridge, lane)}"),
            line={"color": SERIES[number % len(SERIES)], "width": 1.6},
            marker={"symbol": _SYMBOLS[number % len(_SYMBOLS)], "size": 7},
            mode="lines+markers",
        )
    for sums, dash in zip(row.superposed[1:], ("dash", "dot", "dashdot"), strict=False):
        line = {"color": MEASURED, "dash": dash, "width": 1.4}
        title = f"Sum of {counted(sums.trucks, 'lane')}"
        figure.add_scatter(x=across, y=list(sums.shares.values()), name=title, mode="lines", line=line)
    figure.add_hline(1 / len(across), line={"color": MUTED, "width": 1})
    figure.update_xaxes(
        tickvals=across, ticktext=list(map(label, row.sensors)), zeroline=False, tickfont_size=10
    )
    figure.update_yaxes(title="Share of one truck", rangemode="tozero")
    facing = bridge.report.heading or "forward"
    caption = f"Left to right when facing {facing}. The grey line is an equal share."
    caption += " These are shares of the readings, and cannot be taken as shares of the load." * bool(
        row.doubts
    )
    return Plate(f"Across the deck: {name}", styled(figure, 320).update_layout(showlegend=True), caption)
