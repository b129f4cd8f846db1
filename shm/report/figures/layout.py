"""What was tested, drawn: the deck in plan, and the trucks from the side."""

import math
from collections.abc import Mapping, Sequence

import plotly.graph_objects as go

from shm.bridges import type_of
from shm.bridges.interface import evenly_spaced
from shm.config import Bridge
from shm.report.display import heading, in_unit, plain, with_unit
from shm.report.figures.style import BEFORE, MEASURED, MODEL, MUTED, label, styled, translucent
from shm.report.page import Plate
from shm.report.places import Place
from shm.report.wording import capitalised, way_of

_SYMBOLS = {"strain": "square", "acceleration": "triangle-up", "deflection": "diamond"}
#: Of the deck's length and width: the room that a sensor's name takes. Where names would meet, all are
#: numbered.
_NAME_ROOM, _LETTERS_IN_ROOM = (0.17, 0.055), 14
_LANE_HALF_WIDTH = 1.8  # m, where the deck's width is not known


def plan_plate(bridge: Bridge, places: Mapping[str, Place], system: str) -> Plate:
    """`places` holds the sensors that are drawn, in the order in which their table numbers them."""
    structure, scale, figure = bridge.require_structure(), in_unit(1.0, "length", system), go.Figure()
    length = structure.length
    ys = [lane.y for lane in bridge.lanes.values()] + [place.y or 0.0 for place in places.values()]
    half = bridge.deck_width / 2 if bridge.deck_width else max(map(abs, ys), default=0.0) + _LANE_HALF_WIDTH
    slope = math.tan(bridge.assess.skew or getattr(structure, "skew", 0.0))

    def line(points: list[tuple[float, float]], colour: str, width: float, **more: object) -> None:
        x, y = [scale * (x + y * slope) for x, y in points], [scale * y for _, y in points]
        style = {"color": colour, "width": width, "dash": more.pop("dash", "solid")}
        figure.add_scatter(x=x, y=y, mode="lines", line=style, showlegend=False, hoverinfo="skip", **more)

    corners = [(0, half), (length, half), (length, -half), (0, -half), (0, half)]
    line(
        corners, MUTED, 1.2, fill="toself", fillcolor="#f4f6f8", dash="solid" if bridge.deck_width else "dot"
    )
    for y in _girder_lines(bridge):
        line([(0, y), (length, y)], "#ccd2d8", 1)
    for x in structure.support_positions:
        line([(x, half), (x, -half)], MEASURED, 3)
    _add_lanes(figure, bridge, length, scale, slope)
    is_numbered = _add_sensors(figure, bridge, places, (length, 2 * half), scale, slope)
    overhang = half * abs(slope)
    figure.update_xaxes(title=heading("Along the deck", "length", system), showgrid=False, zeroline=False)
    figure.update_xaxes(range=[scale * (-0.1 * length - overhang), scale * (1.1 * length + overhang)])
    figure.update_yaxes(
        title=heading("Left of the centreline", "length", system), showgrid=False, zeroline=False
    )
    reach = 1.08 * scale * max([half, *map(abs, ys)])
    notes = [
        f"{capitalised(bridge.report.heading)} is to the right." if bridge.report.heading else "",
        "The heavy lines are the supports, and each arrow is the middle of the traffic's path. The two "
        "scales differ.",
        "The deck's width is not given." * (bridge.deck_width is None),
        "The curve is drawn straight." * bool(structure.radius),
        "Sensors are numbered as in their table." * is_numbered,
        "An open mark is placed by its order in the row, or on the centreline, since its place across "
        "the deck is not given." * any(place.is_inferred or place.y is None for place in places.values()),
    ]
    figure = styled(figure.update_yaxes(range=[-reach, reach]), 380).update_layout(showlegend=bool(places))
    return Plate("Plan of the deck", figure, " ".join(filter(None, notes)))


def _girder_lines(bridge: Bridge) -> list[float]:
    if len(own := type_of(bridge).girder_lines) > 1:
        return list(own.values())
    count, spacing = bridge.assess.girders, bridge.assess.girder_spacing
    return list(evenly_spaced(list(map(str, range(count))), spacing).values()) if count and spacing else []


def _add_lanes(figure: go.Figure, bridge: Bridge, length: float, scale: float, slope: float) -> None:
    by_place: dict[float, dict[str, str]] = {}
    for name, lane in bridge.lanes.items():
        by_place.setdefault(lane.y, {})[name] = lane.direction
    for number, (y, lanes) in enumerate(sorted((by_place or {0.0: {"": "forward"}}).items())):
        ends = [scale * (x + y * slope) for x in (-0.08 * length, 1.08 * length)]
        for direction in dict.fromkeys(lanes.values()):
            tail, head = ends if direction == "forward" else ends[::-1]
            arrow = {
                "axref": "x",
                "ayref": "y",
                "arrowhead": 2,
                "arrowwidth": 1.5,
                "arrowcolor": translucent(BEFORE, 0.7),
            }
            figure.add_annotation(x=head, y=scale * y, ax=tail, ay=scale * y, text="", **arrow)
        names = dict.fromkeys(name.removesuffix(f"_{way}") for name, way in lanes.items())
        ways = set(lanes.values())
        text = (f"Lane {', '.join(names)}, " if any(names) else "Traffic, ") + (
            "both ways" if len(ways) > 1 else way_of(bridge, ways.pop())
        )
        # From alternate ends, so that the names of close lanes do not meet.
        share, side = (0.99, "right") if number % 2 else (0.01, "left")
        place = {
            "x": scale * (share * length + y * slope),
            "y": scale * y,
            "xanchor": side,
            "yanchor": "bottom",
        }
        figure.add_annotation(text=label(text), showarrow=False, font_color="#8a5f00", **place)


def _add_sensors(
    figure: go.Figure,
    bridge: Bridge,
    places: Mapping[str, Place],
    size: tuple[float, float],
    scale: float,
    slope: float,
) -> bool:
    """Whether they had to be numbered."""
    spots: dict[tuple[float, float], list[str]] = {}
    for name, place in places.items():
        spots.setdefault((place.x or 0.0, place.y or 0.0), []).append(name)
    is_numbered = any(len(", ".join(names)) > _LETTERS_IN_ROOM for names in spots.values()) or any(
        first != second
        and all(
            abs(a - b) < room * whole
            for a, b, room, whole in zip(first, second, _NAME_ROOM, size, strict=True)
        )
        for first in spots
        for second in spots
    )
    for quantity in dict.fromkeys(bridge.sensors[name].quantity for name in places):
        own = {name: place for name, place in places.items() if bridge.sensors[name].quantity == quantity}
        symbols = [
            _SYMBOLS.get(quantity, "circle") + "-open" * (place.is_inferred or place.y is None)
            for place in own.values()
        ]
        figure.add_scatter(
            x=[scale * ((place.x or 0.0) + (place.y or 0.0) * slope) for place in own.values()],
            y=[scale * (place.y or 0.0) for place in own.values()],
            mode="markers",
            marker={"symbol": symbols, "size": 9, "color": MODEL if quantity == "strain" else MEASURED},
            hovertext=list(map(label, own)),
            name=capitalised(quantity),
        )
    numbers = {name: str(number) for number, name in enumerate(places, 1)}
    figure.add_scatter(
        x=[scale * (x + y * slope) for x, y in spots],
        y=[scale * y for _, y in spots],
        text=[
            "  " + label(", ".join(numbers[name] if is_numbered else name for name in names))
            for names in spots.values()
        ],
        mode="text",
        textposition="top right",
        textfont={"size": 10},
        showlegend=False,
        hoverinfo="skip",
    )
    return is_numbered


def truck_plate(bridge: Bridge, name: str, system: str) -> Plate:
    vehicle, scale = bridge.vehicles[name], in_unit(1.0, "length", system)
    places = [scale * offset for offset in vehicle.offsets]
    if vehicle.is_train:
        return _train_plate(name, places, vehicle.axle_loads, system)
    margin = 0.15 * places[-1] + scale
    figure = go.Figure()
    figure.add_shape(
        type="rect",
        x0=-0.6 * margin,
        x1=places[-1] + 0.6 * margin,
        y0=0.45,
        y1=1.25,
        fillcolor="#e0e4e8",
        line_width=0,
        layer="below",
    )
    figure.add_scatter(
        x=places, y=[0.3] * len(places), mode="markers", marker={"size": 24, "color": MEASURED}
    )
    loads = [plain(load, "force", system) for load in vehicle.axle_loads]
    figure.add_scatter(x=places, y=[0.9] * len(places), mode="text", text=loads)
    figure.update_xaxes(
        title=heading("Behind the front axle", "length", system), showgrid=False, zeroline=False
    )
    figure.update_xaxes(
        tickvals=places, ticktext=[f"{place:.3g}" for place in places], range=[-margin, places[-1] + margin]
    )
    figure = styled(figure.update_yaxes(visible=False, range=[0, 1.3]), 135)
    caption = f"{heading('Axle loads', 'force', system)}. "
    caption += f"The whole is {with_unit(sum(vehicle.axle_loads), 'force', system)}."
    return Plate(f"Test vehicle: {name}", figure.update_layout(showlegend=False, margin={"t": 5}), caption)


def _train_plate(name: str, places: Sequence[float], loads: Sequence[float], system: str) -> Plate:
    """Too many axles to label: each is a stroke as tall as its load."""
    figure = go.Figure()
    figure.add_scatter(
        x=[x for place in places for x in (place, place, None)],
        y=[y for load in loads for y in (0.0, in_unit(load, "force", system), None)],
        mode="lines",
        line={"color": MEASURED, "width": 1},
    )
    figure.update_xaxes(
        title=heading("Behind the front axle", "length", system), showgrid=False, zeroline=False
    )
    figure = styled(figure.update_yaxes(title=heading("Load", "force", system), rangemode="tozero"), 160)
    caption = f"Its {len(loads)} axles weigh {with_unit(sum(loads), 'force', system)}."
    return Plate(f"Test train: {name}", figure.update_layout(showlegend=False, margin={"t": 5}), caption)
