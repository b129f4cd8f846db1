"""Pictures of a bridge's mesh, and of its modes in motion."""

import numpy as np
import plotly.graph_objects as go

from shm.bridges import ModelSummary, ModeShapes
from shm.records import Floats
from shm.report.display import in_unit, number, unit_of
from shm.report.figures.style import LIMIT, MEASURED, MODEL, MUTED, label, styled
from shm.report.page import Plate
from shm.updating.placement import ALIKE, SensorPlan

#: A browser draws only about 16 3D scenes on a page.
MOST_MODES_DRAWN = 12
_FRAMES_IN_CYCLE = 12
_COLOURS = [[0, "#dfe6ec"], [0.5, MODEL], [1, "#e69f00"]]


def _coordinates(points: Floats) -> dict[str, np.ndarray]:
    return dict(zip("xyz", points.astype(np.float32).T, strict=True))


def _segments(points: Floats, pairs: np.ndarray) -> dict[str, np.ndarray]:
    broken = np.concatenate([points[pairs], np.full((len(pairs), 1, 3), np.nan)], axis=1)
    return _coordinates(broken.reshape(-1, 3))


def _lines(points: Floats, pairs: np.ndarray, colour: str, width: float) -> go.Scatter3d:
    return go.Scatter3d(**_segments(points, pairs), mode="lines", line={"color": colour, "width": width})


def _surface(points: Floats, faces: np.ndarray, **look: object) -> go.Mesh3d:
    i, j, k = np.concatenate([faces[:, [0, 1, 2]], faces[:, [0, 2, 3]]]).T
    light = {"ambient": 0.8, "diffuse": 0.35, "specular": 0.0, "fresnel": 0.0, "facenormalsepsilon": 0.0}
    return go.Mesh3d(**_coordinates(points), i=i, j=j, k=k, flatshading=True, lighting=light, **look)


def _supports(modes: ModeShapes) -> go.Scatter3d:
    marker = {"size": 3.5, "color": LIMIT, "symbol": "diamond"}
    return go.Scatter3d(**_coordinates(modes.points[modes.supports]), mode="markers", marker=marker)


def _members(modes: ModeShapes, points: Floats, width: float) -> go.Scatter3d:
    """Exported modes may come with nodes alone."""
    if len(modes.lines) + len(modes.faces) >= len(points) / 2:
        return _lines(points, modes.lines, MEASURED, width)
    return go.Scatter3d(**_coordinates(points), mode="markers", marker={"size": 2.5, "color": MEASURED})


def _scene(traces: list[go.Mesh3d | go.Scatter3d], points: Floats, margin: float) -> go.Figure:
    """To true scale, with axes that stay still while the bridge moves."""
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    sizes = (high - low) / np.hypot(np.hypot(*(high - low)[:2]), 1.6 * (high - low)[2])
    axes = {
        f"{name}axis": {"range": [low[index], high[index]], "visible": False}
        for index, name in enumerate("xyz")
    }
    camera = {"eye": {"x": -1.3, "y": -3.0, "z": 1.25}, "projection": {"type": "orthographic"}}
    scene = {
        **axes,
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", 4.2 * sizes, strict=True)),
        "camera": camera,
    }
    figure = styled(go.Figure(traces), height=340).update_traces(hoverinfo="skip")
    return figure.update_layout(scene=scene, showlegend=False, margin={"l": 0, "r": 0, "t": 0, "b": 0})


def _extent(modes: ModeShapes) -> float:
    return float(np.ptp(modes.points, axis=0).max())


def mesh_figure(modes: ModeShapes) -> go.Figure:
    sides = np.stack([modes.faces, np.roll(modes.faces, 1, axis=1)], axis=2).reshape(-1, 2)
    traces = [
        _surface(modes.points, modes.faces, color="#dfe6ec", opacity=0.55),
        _lines(modes.points, np.unique(np.sort(sides, axis=1), axis=0), MUTED, 1),
        _members(modes, modes.points, 3),
        _supports(modes),
    ]
    return _scene(traces, modes.points, 0.04 * _extent(modes))


def mode_figure(modes: ModeShapes, index: int) -> go.Figure:
    sizes = np.linalg.norm(modes.displacements[index], axis=1)
    amplitude, largest = 0.04 * _extent(modes), sizes.max() or 1.0
    poses = [
        modes.points
        + modes.displacements[index] * (amplitude / largest * np.cos(2 * np.pi * step / _FRAMES_IN_CYCLE))
        for step in range(_FRAMES_IN_CYCLE // 2 + 1)
    ]
    intensity = (sizes / largest).astype(np.float32)
    traces = [
        _surface(
            poses[0], modes.faces, intensity=intensity, colorscale=_COLOURS, cmin=0, cmax=1, showscale=False
        ),
        _members(modes, poses[0], 2),
        _supports(modes),
    ]
    figure = _scene(traces, modes.points, amplitude)
    figure.frames = [
        go.Frame(
            name=str(step),
            data=[go.Mesh3d(**_coordinates(pose)), _members(modes, pose, 2)],
            traces=[0, 1],
        )
        for step, pose in enumerate(poses)
    ]
    there_and_back = [*range(1, len(poses)), *range(len(poses) - 2, -1, -1)]
    timing = dict(frame={"duration": 70, "redraw": True}, transition={"duration": 0}, mode="immediate")  # noqa: C408
    play = {
        "label": "Play",
        "method": "animate",
        "args": [[str(step) for step in there_and_back * 4], timing],
    }
    menu = {"type": "buttons", "buttons": [play], "showactive": False, "x": 0, "y": 1, "xanchor": "left"}
    return figure.update_layout(updatemenus=[menu])


def _bars(series: dict[str, dict[str, float]], title: str) -> go.Figure:
    bars = [
        go.Bar(name=label(name), x=list(values), y=list(values.values())) for name, values in series.items()
    ]
    return (
        styled(go.Figure(bars), height=300).update_layout(showlegend=len(bars) > 1).update_yaxes(title=title)
    )


def _mac_plate(plan: SensorPlan) -> Plate:
    names = [str(mode) for mode in plan.modes]
    colours = [[0, "#ffffff"], [1, MODEL]]
    cells = go.Heatmap(
        x=names, y=names, z=plan.mac, zmin=0, zmax=1, colorscale=colours, texttemplate="%{z:.2f}"
    )
    figure = styled(go.Figure(cells), height=360).update_traces(showscale=False)
    figure.update_xaxes(title="Mode", type="category").update_yaxes(title="Mode", type="category")
    caption = (
        f"The MAC of each pair at the {len(plan.sensors)} suggested sensors. Below {ALIKE} they are easily "
        "told apart."
    )
    return Plate("Similarity of the mode shapes at the sensors", figure, caption)


def model_plates(summary: ModelSummary, units: str = "si", plan: SensorPlan | None = None) -> list[Plate]:
    modes = summary.modes
    caption = "To scale. Dark lines are frame members and stays; diamonds are bearings. Drag to turn it."
    if len(modes.kinds) > MOST_MODES_DRAWN:
        caption += f" The first {MOST_MODES_DRAWN} modes follow; the ParaView file holds them all."
    plates = [Plate("Mesh", mesh_figure(modes), caption)]
    plates += [_mac_plate(plan)] if plan else []
    for index, kind in enumerate(modes.kinds[:MOST_MODES_DRAWN]):
        title = f"Mode {index + 1}: {number(modes.frequencies_hz[index], 4)} Hz, {kind}"
        caption = (
            ""
            if index
            else "Greatly enlarged. The colour runs from grey, at rest, to orange where it moves most."
        )
        plates.append(Plate(title, mode_figure(modes, index), caption))
    if summary.girder_shares:
        shares = {
            lane: {name: 100 * share for name, share in each.items()}
            for lane, each in summary.girder_shares.items()
        }
        caption = "By lane, of the moment under an axle in the middle of the longest span. Left to right."
        plates.append(Plate("Each girder's share", _bars(shares, "Share, %"), caption))
    if summary.stay_tensions_n:
        tensions = {name: in_unit(value, "tension", units) for name, value in summary.stay_tensions_n.items()}
        figure = _bars({"": tensions}, f"Tension, {unit_of('tension', units)}")
        plates.append(
            Plate("Stay tensions", figure, "At the deck under dead load, in order along the bridge.")
        )
    return plates
