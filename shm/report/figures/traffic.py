"""Figures of simulated crossings."""

import numpy as np
import plotly.graph_objects as go

from shm.report.display import in_unit, unit_of, with_unit
from shm.report.figures.records import extremes_of
from shm.report.figures.style import BEFORE, MODEL, styled, translucent
from shm.report.page import Plate
from shm.traffic.results import CrossingHistory, SensorPeaks, Simulation, spread_of


def simulation_plates(result: Simulation, units: str = "si") -> list[Plate]:
    """For each sensor: its response against speed, and its worst crossing in time."""
    plates, histories = [], {}
    for name, response in result.sensors.items():
        note = f" {result.bandwidth_note}" if response.quantity == "acceleration" else ""
        if len(result.speeds_m_s) > 1 or result.roads > 1:
            what = f"peak {response.quantity}" if response.impact_factors is None else "impact factor"
            caption = "One road."
            if result.roads > 1:
                caption = (
                    f"The mean of {result.roads} random roads, the same at every speed, and 90 % of them."
                )
            if response.static_peak:
                caption += f" The static peak is {with_unit(response.static_peak, response.quantity, units)}."
            plates.append(
                Plate(f"{name}: {what} against speed", _sweep(result, response, units), caption + note)
            )
        worst = result.worst(name)
        if worst not in histories:
            histories[worst] = result.history(*worst)
        road = f", on road {worst[1] + 1} of {result.roads}" if result.roads > 1 else ""
        caption = (
            f"The greatest peak, {with_unit(response.peaks.max(), response.quantity, units)}, comes at "
            f"{with_unit(histories[worst].speed_m_s, 'speed', units)}{road}.{note}"
        )
        figure = _history(histories[worst], name, response.quantity, units)
        plates.append(Plate(f"{name}: {response.quantity} in the worst crossing", figure, caption))
    return plates


def crossing_plates(history: CrossingHistory, units: str = "si") -> list[Plate]:
    caption = f"At {with_unit(history.speed_m_s, 'speed', units)}."
    return [
        Plate(f"{name}: {kind}", _history(history, name, kind, units), caption)
        for name, kind in history.quantities.items()
    ]


def _sweep(result: Simulation, response: SensorPeaks, units: str) -> go.Figure:
    order, kind = np.argsort(result.speeds_m_s), response.quantity
    speeds, factors = result.speeds_m_s[order] * in_unit(1.0, "speed", units), response.impact_factors
    spread = spread_of((response.peaks * in_unit(1.0, kind, units) if factors is None else factors)[order])
    figure = go.Figure()
    if result.roads > 1:
        figure.add_scatter(
            x=np.concatenate([speeds, speeds[::-1]]),
            y=np.concatenate([spread["_low"], spread["_high"][::-1]]),
            name="90 % of roads",
            mode="lines",
            fill="toself",
            fillcolor=translucent(MODEL, 0.18),
            line={"color": translucent(MODEL, 0.18), "width": 0 if len(speeds) > 1 else 14},
            hoverinfo="skip",
        )
        worst = {"color": BEFORE, "dash": "dot"}
        mode = "lines" if len(speeds) > 1 else "markers"
        figure.add_scatter(x=speeds, y=spread["_max"], name="Worst road", mode=mode, line=worst)
    mode = "lines+markers" if len(speeds) <= 40 else "lines"
    figure.add_scatter(x=speeds, y=spread[""], name="Mean", mode=mode, line={"color": MODEL})
    figure.update_xaxes(title=f"Speed, {unit_of('speed', units)}")
    title = f"Peak {kind}, {unit_of(kind, units)}" if factors is None else "Impact factor"
    return styled(figure.update_yaxes(title=title, rangemode="tozero"), 320)


def _history(history: CrossingHistory, name: str, kind: str, units: str) -> go.Figure:
    values, scale = history.values[name], in_unit(1.0, kind, units)
    kept = extremes_of(values)
    time, figure = history.time_s[kept], go.Figure()
    figure.add_scatter(x=time, y=scale * values[kept], name="Moving", line={"color": MODEL, "width": 1.3})
    if name in history.static:
        line = {"color": BEFORE, "dash": "dash", "width": 1.5}
        figure.add_scatter(x=time, y=scale * history.static[name][kept], name="Static", line=line)
    figure.update_xaxes(title="Time since the traffic reached the deck, s")
    is_down = kind in ("deflection", "velocity", "acceleration")
    title = f"{kind.capitalize()}{' down' if is_down else ''}, {unit_of(kind, units)}"
    return styled(figure.update_yaxes(title=title), 300)
