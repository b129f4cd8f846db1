"""The deck's acceleration against the trains' speed."""

from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go

from shm.report.display import heading, in_unit
from shm.report.figures.style import LIMIT, MEASURED, MODEL, SERIES, label, styled, translucent
from shm.report.page import Plate
from shm.report.tables.railway import speed_text

if TYPE_CHECKING:
    from shm.assess.railway.results import RailwayResult

#: The first figure ends at so many times the limit: a resonance may be twenty times higher.
_TALLEST = 3.0
_DASHES = ("solid", "dot", "dash")


def railway_plates(result: "RailwayResult", system: str) -> list[Plate]:
    band = " The band covers 90 % of the draws." * bool(result.draws)
    return [
        Plate(
            "The envelope of all trains",
            _envelope(result, system),
            f"The greatest acceleration anywhere on the deck, by the {result.model} model.{band}"
            + " Higher peaks are in the next figure." * _is_cut(result),
        ),
        Plate(
            "Each train",
            _trains(result, system),
            "Steps in speed are finer near each resonance. On screen, double-click a name to see "
            "that train alone.",
        ),
    ]


def _tallest(result: "RailwayResult") -> float:
    envelope = result.envelope
    return float(
        np.nanmax(
            envelope.accelerations if envelope.high is None else [envelope.accelerations, envelope.high]
        )
    )


def _is_cut(result: "RailwayResult") -> bool:
    return _tallest(result) > _TALLEST * result.limit


def _envelope(result: "RailwayResult", system: str) -> go.Figure:
    envelope, figure = result.envelope, go.Figure()
    speeds, scale = envelope.speeds_m_s * in_unit(1.0, "speed", system), in_unit(1.0, "acceleration", system)
    if envelope.low is not None and envelope.high is not None:
        drawn = np.isfinite(envelope.low)
        figure.add_scatter(
            x=np.append(speeds[drawn], speeds[drawn][::-1]),
            y=scale * np.append(envelope.low[drawn], envelope.high[drawn][::-1]),
            name="90 % of the draws",
            mode="lines",
            fill="toself",
            fillcolor=translucent(MODEL, 0.18),
            line={"width": 0},
            hoverinfo="skip",
        )
    name = "Likeliest model" if result.draws else "All trains"
    figure.add_scatter(
        x=speeds, y=scale * envelope.accelerations, name=name, mode="lines", line={"color": MODEL}
    )
    return _marked(figure, result, system, min(_tallest(result), _TALLEST * result.limit))


def _trains(result: "RailwayResult", system: str) -> go.Figure:
    figure, colours = go.Figure(), [colour for colour in SERIES if colour != LIMIT]
    for index, (name, train) in enumerate(result.trains.items()):
        dash, colour = divmod(index, len(colours))
        figure.add_scatter(
            x=train.speeds_m_s * in_unit(1.0, "speed", system),
            y=train.accelerations * in_unit(1.0, "acceleration", system),
            name=label(name),
            mode="lines",
            line={"color": colours[colour], "dash": _DASHES[dash % len(_DASHES)], "width": 1.5},
        )
    figure = _marked(figure, result, system, float(result.envelope.accelerations.max()))
    return figure.update_layout(
        showlegend=True, legend={"orientation": "v", "yref": "paper", "x": 1.01, "y": 0, "yanchor": "bottom"}
    )


def _marked(figure: go.Figure, result: "RailwayResult", system: str, tallest: float) -> go.Figure:
    """With the limit, the highest speed and the design speed."""
    scale = in_unit(1.0, "acceleration", system)
    figure.add_hline(
        scale * result.limit,
        line={"color": LIMIT, "dash": "dash"},
        annotation_text="Limit",
        annotation_position="top left",
    )
    speeds = {
        "Limit kept up to": result.highest_speed_m_s if result.limit_reached else None,
        "Design speed": result.design_speed_m_s,
    }
    marks = sorted((speed, text) for text, speed in speeds.items() if speed)
    for (speed, text), side in zip(marks, ("left", "right"), strict=False):
        figure.add_vline(
            in_unit(speed, "speed", system),
            line={"color": MEASURED, "dash": "dot", "width": 1},
            annotation_text=f"{text} {speed_text(speed, system)}",
            annotation_position=f"top {side}",
        )
    figure.update_xaxes(title=heading("Train speed", "speed", system))
    top = 1.12 * scale * max(tallest, result.limit)
    return styled(
        figure.update_yaxes(title=heading("Peak acceleration", "acceleration", system), range=[0, top]), 380
    )
