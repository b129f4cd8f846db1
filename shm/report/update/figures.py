"""The figures of an update: histories, speed, road, mode shapes, and prior against posterior."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from shm.records import Floats
from shm.report.display import in_unit, unit_of, with_unit
from shm.report.figures.style import BEFORE, LIMIT, MEASURED, MODEL, SERIES, label, styled, translucent
from shm.report.page import Plate
from shm.report.update.tables import parameter_scale
from shm.report.wording import in_words, lane_label, parameter_name

if TYPE_CHECKING:
    from shm.bridges import ModalModel
    from shm.updating.parameters import Unknown
    from shm.updating.predict import Prediction
    from shm.updating.results.result import Comparison, RunHistory, UpdateResult

_PANELS_ON_A_PAGE = 12
_MOST_POINTS = 600
#: Across one of three panels.
_TITLE_LETTERS = 32
#: The tallest figure that fits on a sheet of Letter with its heading and caption, in pixels.
_TALLEST = 860


def _grid(
    titles: Sequence[str], columns: int, *, one_scale: bool = False, gap: float = 0.38
) -> tuple[go.Figure, list[dict[str, int]], int]:
    columns = min(columns, len(titles))
    rows = -(-len(titles) // columns)
    figure = make_subplots(
        rows,
        columns,
        subplot_titles=[label(title).replace("\n", "<br>") for title in titles],
        vertical_spacing=gap / rows,
        horizontal_spacing=0.08,
        shared_yaxes="all" if one_scale else False,
    )
    return (
        figure,
        [{"row": index // columns + 1, "col": index % columns + 1} for index in range(len(titles))],
        rows,
    )


def _finish(figure: go.Figure, height: int) -> go.Figure:
    """Name each kind of trace once in the legend, which sits above the panels' titles."""
    seen = set()
    for trace in figure.data:
        trace.update(legendgroup=trace.name, showlegend=bool(trace.name) and trace.name not in seen)
        seen.add(trace.name)
    return styled(figure, min(height, _TALLEST)).update_layout(margin={"t": 62}, legend={"tracegroupgap": 0})


def _band(figure: go.Figure, x: Any, rows: Any, name: str, place: dict[str, int]) -> None:
    """A mean, with the band between a low and a high row."""
    mean, low, high = rows
    outline = {"x": np.concatenate([x, x[::-1]]), "y": np.concatenate([high, low[::-1]])}
    figure.add_scatter(
        **outline, fill="toself", fillcolor=translucent(MODEL, 0.2), mode="none", hoverinfo="skip", **place
    )
    figure.add_scatter(x=x, y=mean, mode="lines", line={"color": MODEL, "width": 1.6}, name=name, **place)


def history_plates(result: "UpdateResult", sensors: Sequence[str], system: str) -> list[Plate]:
    plates = []
    for sensor in sensors:
        histories = [history for history in result.histories if history.sensor == sensor]
        for first in range(0, len(histories), _PANELS_ON_A_PAGE):
            plates.append(_history_plate(result, histories[first:][:_PANELS_ON_A_PAGE], system))
    return plates


def _history_plate(result: "UpdateResult", histories: Sequence["RunHistory"], system: str) -> Plate:
    sensor = histories[0].sensor
    kind, runs = (
        result.bridge.sensors[sensor].quantity,
        [result.impact.runs[history.run] for history in histories],
    )
    titles = [
        ", ".join(
            filter(
                None,
                [
                    run.name,
                    with_unit(run.speed_m_s, "speed", system),
                    lane_label(result.bridge, run.lane),
                    "validation" * (run.role != "calibration"),
                ],
            )
        )
        for run in runs
    ]
    figure, places, rows = _grid(titles, 2)
    scale = in_unit(1.0, kind, system)
    for history, place in zip(histories, places, strict=True):
        kept = slice(None, None, 1 if kind == "acceleration" else len(history.time_s) // _MOST_POINTS + 1)
        time = history.time_s[kept].astype(np.float32)
        before, measured, *after = (
            np.float32(scale) * values[kept].astype(np.float32)
            for values in (history.before, history.measured, *history.after)
        )
        figure.add_scatter(
            x=time, y=before, mode="lines", line={"color": BEFORE, "width": 1.2}, name="Before", **place
        )
        _band(figure, time, after, "After, with its 90 % band", place)
        figure.add_scatter(
            x=time, y=measured, mode="lines", line={"color": MEASURED, "width": 1}, name="Measured", **place
        )
    figure.update_yaxes(title_text=unit_of(kind, system), col=1)
    for place in places[-2:]:
        figure.update_xaxes(title_text="Seconds after the front axle enters", **place)
    caption = (
        "Before: the bridge file as stated, on a smooth road. After: the updated model on the recovered "
        "road, with the repeatable error that the fitted runs show. Only a validation run is a prediction."
    )
    return Plate(f"Measured and predicted {kind}: {sensor}", _finish(figure, 120 * rows + 120), caption)


def speed_plate(
    predictions: Sequence["Prediction"],
    sensor: str,
    system: str,
    limits: dict[str, float],
    result: "UpdateResult | None" = None,
) -> Plate:
    """A sensor's impact factor, or its peak if it has none, against speed: a panel for each prediction."""
    kind = predictions[0].quantities[sensor]
    is_factor = predictions[0].crossings[0].sensors[sensor].impact_factor is not None
    quantity, scale = (
        ("impact_factor", 1.0) if is_factor else ("peak_acceleration", in_unit(1.0, kind, system))
    )
    figure, places, rows = _grid(
        [
            ", ".join(
                filter(
                    None,
                    [
                        prediction.vehicle,
                        lane_label(result.bridge, prediction.lane) if result else prediction.lane,
                    ],
                )
            )
            for prediction in predictions
        ],
        3,
        one_scale=True,
    )
    pace = in_unit(1.0, "speed", system)
    for prediction, place in zip(predictions, places, strict=True):
        speeds = np.array([crossing.speed_m_s for crossing in prediction.crossings]) * pace
        readings = [crossing.sensors[sensor] for crossing in prediction.crossings]
        values = (
            np.array(
                [list(vars(comparison.impact_factor or comparison.peak).values()) for comparison in readings]
            ).T
            * scale
        )
        _band(figure, speeds, values, "Updated model, 90 %", place)
        for (name, limit), dash in zip(limits.items(), ("dash", "dot", "dashdot"), strict=False):
            line = {"color": LIMIT, "dash": dash, "width": 1.3}
            figure.add_scatter(
                x=speeds[[0, -1]], y=[limit * scale] * 2, mode="lines", line=line, name=label(name), **place
            )
        vehicles = {run.file: run.vehicle for run in result.impact.runs} if result else {}
        for role, symbol in (("calibration", "circle"), ("validation", "diamond-open")):
            wanted = (quantity, sensor, prediction.lane, prediction.vehicle, role)
            runs = [
                comparison
                for comparison in (result.comparisons if result else ())
                if (
                    comparison.quantity,
                    comparison.sensor,
                    comparison.lane,
                    vehicles.get(str(comparison.file)),
                    comparison.role,
                )
                == wanted
            ]
            if runs:
                figure.add_scatter(
                    x=[pace * (comparison.speed_m_s or 0) for comparison in runs],
                    y=[scale * comparison.measured for comparison in runs],
                    hovertext=[label(str(comparison.file)) for comparison in runs],
                    mode="markers",
                    marker={"color": MEASURED, "symbol": symbol, "size": 8},
                    name="Measured" if role == "calibration" else "Measured, not fitted",
                    **place,
                )
    figure.update_xaxes(title_text=f"Speed, {unit_of('speed', system)}").update_yaxes(rangemode="tozero")
    figure.update_yaxes(title_text="Impact factor" if is_factor else f"Peak, {unit_of(kind, system)}", col=1)
    title = f"{'Impact factor' if is_factor else f'Peak {kind}'} against speed: {sensor}"
    caption = "The band holds nine crossings in ten, with run-to-run scatter and the model's error."
    if not is_factor:
        caption += f" Filtered at {predictions[0].low_pass_hz:g} Hz."
    return Plate(title, _finish(figure, 230 * rows + 110), caption)


def prediction_plates(prediction: "Prediction", system: str) -> list[Plate]:
    limits = {"acceleration": prediction.acceleration_limit}
    return [
        speed_plate(
            [prediction],
            name,
            system,
            {"Limit": limit} if (limit := limits.get(kind, prediction.impact_limit)) else {},
        )
        for name, kind in prediction.quantities.items()
        if kind != "velocity"
    ]


def road_plate(result: "UpdateResult", system: str) -> Plate | None:
    from shm.signals.filters import smooth

    lanes = {name: lane for name, lane in result.calibration.lanes.items() if lane.speeds}
    if not lanes:
        return None
    length, pace = result.bridge.require_structure().length, in_unit(1.0, "length", system)
    figure, places, rows = _grid(
        [f"Lane {lane_label(result.bridge, name)}" if name else "" for name in lanes], 1, one_scale=True
    )
    for lane, place in zip(lanes.values(), places, strict=True):
        # A vehicle rides long waves without pressing harder, so they are unknown, and would fill the plot.
        short = lane.elevation.T - smooth(lane.elevation.T, 2.0 / (lane.distance[1] - lane.distance[0]))
        near = np.flatnonzero((lane.distance > -8) & (lane.distance < length + 2))
        near = near[:: len(near) // _MOST_POINTS + 1]
        heights = short[near] * in_unit(1.0, "deflection", system)
        _band(
            figure,
            lane.distance[near] * pace,
            [heights.mean(axis=1), *np.quantile(heights, [0.05, 0.95], axis=1)],
            "",
            place,
        )
        figure.add_vrect(0, length * pace, fillcolor="#000", opacity=0.04, line_width=0, **place)
    figure.update_yaxes(title_text=unit_of("deflection", system))
    figure.update_xaxes(title_text=f"Distance from the deck's entry, {unit_of('length', system)}", row=rows)
    caption = (
        "The profile that would explain the runs, with its 90 % band, less waves over "
        f"{with_unit(10.0, 'length', system, 2)} long. The deck is shaded. It is inferred through the "
        "vehicle model, and is not a survey."
    )
    return Plate("Road profile inferred from the runs", _finish(figure, 130 * rows + 110), caption)


def shape_plate(result: "UpdateResult", model: "ModalModel", order: np.ndarray, system: str) -> Plate:
    """The updated model's paired modes, or else its first, with what sensors of motion measured."""
    measured = {
        comparison.mode: comparison.measured
        for comparison in result.comparisons
        if comparison.quantity == "frequency" and comparison.mode
    }
    numbers = list(measured)[:6] or [1]
    titles = [
        f"Mode {number}: {model.frequencies_hz[order[number - 1]]:.3g} Hz"
        + (f", measured {measured[number]:.3g}" if measured else "")
        for number in numbers
    ]
    figure, places, rows = _grid(titles, 2)
    pace = in_unit(1.0, "length", system)
    for number, place in zip(numbers, places, strict=True):
        shapes = model.shapes[:, :, order[number - 1]]
        size = shapes.flat[np.abs(shapes).argmax()]
        for track in sorted({0, len(shapes) - 1}):
            name = "Updated model" + (
                f", y = {with_unit(model.tracks[track], 'length', system, 2)}" if len(shapes) > 1 else ""
            )
            figure.add_scatter(
                x=model.stations * pace,
                y=shapes[track] / size,
                mode="lines",
                line={"color": SERIES[2 * bool(track)]},
                name=name,
                **place,
            )
        for kind in ("acceleration", "deflection"):
            points = {
                str(comparison.sensor): comparison.measured
                for comparison in result.comparisons
                if (comparison.quantity, comparison.mode) == ("mode_shape", number)
                and result.bridge.sensors[str(comparison.sensor)].quantity == kind
            }
            if points:
                own = (
                    model.sensor_modes[[model.sensors.index(name) for name in points], order[number - 1]]
                    / size
                )
                values: Floats = np.array(list(points.values()))
                x = [(result.bridge.sensors[name].x or 0.0) * pace for name in points]
                figure.add_scatter(
                    x=x,
                    y=values * (own @ values),
                    mode="markers",
                    marker={"color": MEASURED},
                    hovertext=list(map(label, points)),
                    name="Measured",
                    **place,
                )
    figure.update_xaxes(title_text=f"x, {unit_of('length', system)}", row=rows).update_yaxes(
        tickvals=[-1, 0, 1]
    )
    return Plate("Mode shapes of the updated model", _finish(figure, 130 * rows + 120))


def posterior_plates(result: "UpdateResult", system: str) -> list[Plate]:
    from shm.updating.parameters import ParameterSpace

    unknowns = [unknown for unknown in ParameterSpace(result.bridge).unknowns if unknown.named]
    return [
        _posterior_plate(result, unknowns[first : first + _PANELS_ON_A_PAGE], system)
        for first in range(0, len(unknowns), _PANELS_ON_A_PAGE)
    ]


def _posterior_plate(result: "UpdateResult", unknowns: Sequence["Unknown"], system: str) -> Plate:
    figure, places, rows = _grid(
        [
            "\n".join(textwrap.wrap(in_words(parameter_name(unknown.path), result.bridge), _TITLE_LETTERS))
            for unknown in unknowns
        ],
        3,
        gap=0.48,
    )
    for unknown, place in zip(unknowns, places, strict=True):
        scale, unit = parameter_scale(unknown.path, unknown.unit, system)
        draws = result.calibration.parameters[unknown.path].ravel() * scale
        coordinates = np.linspace(-2.6, 2.6, 80)
        values = unknown.value(coordinates) * scale
        density = np.exp(-0.5 * coordinates**2) / np.abs(np.gradient(values))
        figure.add_scatter(
            x=values, y=density / density.max(), mode="lines", line={"color": BEFORE}, name="Prior", **place
        )
        counts, edges = np.histogram(draws, 20, range=tuple(np.quantile(draws, [0.002, 0.998])))
        outline = {"x": np.repeat(edges, 2), "y": np.r_[0, np.repeat(counts / counts.max(), 2), 0]}
        figure.add_scatter(
            **outline,
            mode="lines",
            fill="tozeroy",
            line={"color": MODEL, "width": 1},
            fillcolor=translucent(MODEL, 0.4),
            name="Posterior",
            **place,
        )
        figure.update_xaxes(title={"text": unit, "standoff": 2, "font": {"size": 11}}, nticks=5, **place)
    figure.update_yaxes(visible=False, rangemode="tozero")
    caption = (
        "Each curve is scaled to its own peak. A posterior as wide as its prior was not informed by the data."
    )
    return Plate(
        "Prior and posterior", _finish(figure, 175 * rows + 100).update_layout(margin={"l": 20}), caption
    )


def sensor_shape_plates(result: "UpdateResult") -> list[Plate]:
    """For a structure whose modes move in every direction, so that no line along the deck shows them."""
    shapes: dict[int, list[Comparison]] = {}
    for comparison in result.comparisons:
        if comparison.quantity == "mode_shape" and comparison.mode:
            shapes.setdefault(comparison.mode, []).append(comparison)
    if not (numbers := list(shapes)[:6]):
        return []
    measured = {each.mode: each.measured for each in result.comparisons if each.quantity == "frequency"}
    figure, places, rows = _grid(
        [f"Mode {number}: measured {measured[number]:.3g} Hz" for number in numbers], 2
    )
    for number, place in zip(numbers, places, strict=True):
        own = shapes[number]
        names = [label(str(each.sensor)) for each in own]
        figure.add_bar(
            x=names,
            y=[each.posterior.mean for each in own],
            marker_color=MODEL,
            name="Updated model",
            **place,
        )
        figure.add_scatter(
            x=names,
            y=[each.measured for each in own],
            mode="markers",
            marker_color=MEASURED,
            name="Measured",
            **place,
        )
    caption = "At each sensor, in its own direction. Each shape has unit length."
    return [Plate("Mode shapes", _finish(figure.update_xaxes(type="category"), 190 * rows + 90), caption)]
