"""Draw the manual's figures into docs/images: `make manual-figures`, or name some.

python -m tools.draw_manual [NAME ...]

Meshes, histories, poles and charts are the product's own results. The rest are sketches.
"""

import io
import sys
from itertools import pairwise
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Polygon, Rectangle
from numpy.typing import ArrayLike
from PIL import Image
from scipy.signal import lfilter

import shm
from shm.report.figures.style import BEFORE, LIMIT, MEASURED, MODEL, MUTED

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
WIDTH_IN, DPI = 8.0, 110
#: Few enough for a small file, and enough for smooth text.
COLOURS = 64
#: The box is cut here, to show its cells.
CUT_AT_M = 51.0
PALE, PALE_BLUE, PALE_ORANGE = "#e9edf0", "#dcecf7", "#fcefd2"
WEB = "#8fbfe0"
STYLE = {"font.size": 9.5, "axes.titlesize": 10, "axes.spines.top": False, "legend.frameon": False}
Point = tuple[float, float]


def _page(height_in: float) -> Figure:
    """Opaque white, so that it reads on a dark page too."""
    return Figure((WIDTH_IN, height_in), DPI, facecolor="white", layout="constrained")


def _sketch(panel: Axes, title: str, x: Point, y: Point) -> Axes:
    panel.set(title=title, xlim=x, ylim=y, aspect="equal")
    panel.set_axis_off()
    return panel


def _line(panel: Axes, x: ArrayLike, y: ArrayLike, colour: str = MEASURED, style: str = "-") -> None:
    panel.plot(x, y, style, color=colour, linewidth=1.1)


def _text(panel: Axes, x: float, y: float, text: str, colour: str = MEASURED, align: str = "center") -> None:
    panel.text(x, y, text, color=colour, ha=align, va="center")


def _arrow(panel: Axes, start: Point, end: Point, colour: str = MEASURED, style: str = "-|>") -> None:
    look = {"arrowstyle": style, "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.2}
    panel.annotate("", end, start, arrowprops=look)


def _block(panel: Axes, left: float, right: float, low: float, high: float, fill: str = PALE) -> None:
    panel.add_patch(Rectangle((left, low), right - left, high - low, facecolor=fill, edgecolor=MEASURED))


def axes() -> Figure:
    figure = _page(4.0)
    side, plan = figure.subplots(2, height_ratios=(3.3, 3.6))
    _sketch(side, "", (-2.6, 13.4), (-1.8, 1.5))
    _text(side, -2.5, 1.2, "ELEVATION", align="left")
    _block(side, 0, 10, -0.5, 0.3)
    _line(side, [0, 10], [0, 0], MUTED, "-.")
    _text(side, 10.15, 0, "neutral axis", align="left")
    for x in (0, 10):
        side.add_patch(Polygon([(x, -0.5), (x - 0.25, -0.9), (x + 0.25, -0.9)], color=LIMIT))
    _arrow(side, (10, -1.7), (10, -0.95), MODEL)
    _text(side, 10.15, -1.35, "reaction", MODEL, "left")
    _line(side, [0, 0], [0.3, 1.1])
    _arrow(side, (0, 0.9), (1.2, 0.9))
    _text(side, 1.4, 0.9, "$x$")
    x = np.linspace(0, 10, 200)
    _line(side, x, 0.3 + 0.25 * np.exp(-(((x - 7) / 0.4) ** 2)))
    _arrow(side, (7, 0.55), (7, 1.25), MODEL)
    _text(side, 7.15, 1.0, "road elevation $r$", MODEL, "left")
    _arrow(side, (3.2, 1.25), (3.2, 0.3), MODEL)
    _text(side, 3.35, 1.0, "wheel force $F$", MODEL, "left")
    _line(side, x, -0.5 - 0.55 * np.sin(np.pi * x / 10), MODEL, "--")
    _arrow(side, (5, -0.5), (5, -1.05), MODEL)
    _text(side, 5, -1.45, "deflection, sagging moment, tension in the underside", MODEL)
    _block(side, 1.0, 1.4, -0.5, -0.42, LIMIT)
    _arrow(side, (1.2, 0), (1.2, -0.44), MODEL)
    _text(side, 1.5, -0.24, "a gauge's depth", MODEL, "left")

    _sketch(plan, "", (-2.6, 13.4), (-1.8, 1.8))
    _text(plan, -2.5, 1.5, "PLAN", align="left")
    lead = 0.4  # of a support, for each unit of y
    edges = [(-1.4 * lead, -1.4), (10 - 1.4 * lead, -1.4), (10 + 1.4 * lead, 1.4), (1.4 * lead, 1.4)]
    plan.add_patch(Polygon(edges, facecolor=PALE, edgecolor=MEASURED))
    for number, y in enumerate((1.1, 0.0, -1.1), 1):
        _line(plan, [lead * y, 10 + lead * y], [y, y], MUTED)
        _text(plan, 10.3 + lead * y, y, f"G{number}", align="left")
    _arrow(plan, (0, 0), (1.2, 0))
    _text(plan, 1.3, 0.2, "$x$")
    _arrow(plan, (0, 0), (0, 1.5))
    _text(plan, -0.15, 0.9, "$y$, lateral", align="right")
    _arrow(plan, (0, 1.0), (lead, 1.0), MODEL, "->")
    _text(plan, 0.35, 1.65, "skew", MODEL, "left")
    for y, start, end, name in ((-0.55, 3.5, 5.5, "forward"), (0.55, 5.5, 3.5, "backward")):
        _arrow(plan, (start, y), (end, y))
        _text(plan, 5.7, y, f"a {name} lane", align="left")
    return figure


def bridge_types() -> Figure:
    models = {
        "honda": "beam",
        "ashland_grillage": "grillage",
        "zhang": "cellular: cut open",
        "gong": "cable_stayed",
        "truss": "frame: a truss",
        "tied_arch": "frame: a tied arch",
    }
    turn, tilt = np.radians([38, 20])
    across, away = np.array([np.cos(turn), -np.sin(turn), 0]), np.array([np.sin(turn), np.cos(turn), 0])
    view = np.array([across, np.sin(tilt) * away + [0, 0, np.cos(tilt)]])
    figure = _page(3.7)
    for panel, (name, title) in zip(figure.subplots(2, 3).flat, models.items(), strict=True):
        mesh = shm.summarise_model(shm.load(ROOT / "models" / f"{name}.toml"), modes=1).modes
        flat, distances = mesh.points @ view.T, mesh.points @ np.cross(*view[::-1])
        is_shown = mesh.points[:, 0] >= (CUT_AT_M if name == "zhang" else -np.inf)
        faces, lines = (cells[is_shown[cells].all(axis=1)] for cells in (mesh.faces, mesh.lines))
        faces = faces[np.argsort(-distances[faces].mean(axis=1))]
        is_web = np.ptp(mesh.points[faces, 1], axis=1) < 1e-6
        fills = np.where(is_web, WEB, PALE)
        panel.add_collection(PolyCollection(flat[faces], facecolor=fills, edgecolor=MUTED, linewidth=0.3))
        layer = 0 if name == "zhang" else 2  # its bracings and bearings would show through the slab
        panel.add_collection(LineCollection(flat[lines], color=MEASURED, linewidth=0.7, zorder=layer))
        supports = flat[mesh.supports[is_shown[mesh.supports]]]
        panel.plot(*supports.T, "^", color=LIMIT, markersize=3.5, zorder=layer)
        panel.set_title(title)
        panel.set_aspect("equal", adjustable="datalim")
        panel.set_axis_off()
    return figure


def _spring_and_damper(panel: Axes, x: float, low: float, high: float) -> None:
    middle, left, right = (low + high) / 2, x - 0.2, x + 0.2
    coil = np.linspace(low + 0.15, high - 0.15, 8)
    _line(panel, left + 0.12 * np.array([0, 0, 1, -1, 1, -1, 1, -1, 0, 0]), [low, *coil, high])
    _line(panel, right + 0.11 * np.array([-1, -1, 1, 1]), middle + 0.17 * np.array([1, -1, -1, 1]))
    _line(panel, [right, right], [low, middle - 0.17])
    _line(panel, [right, right, right - 0.06, right + 0.06], [high, middle, middle, middle])


def _axle(panel: Axes, x: float) -> None:
    _spring_and_damper(panel, x, 0, 0.9)
    _block(panel, x - 0.42, x + 0.42, 0.9, 1.25, PALE_ORANGE)
    _spring_and_damper(panel, x, 1.25, 2.15)


def vehicles() -> Figure:
    figure = _page(3.9)
    names = ("forces", "sprung", "rigid", "articulated")
    forces, sprung, rigid, articulated = (
        _sketch(panel, name, (-0.3, 10), (-0.2, 3.9))
        for panel, name in zip(figure.subplots(2, 2).flat, names, strict=True)
    )
    for panel in (forces, sprung, rigid, articulated):
        _line(panel, [0, 9.8], [0, 0], MUTED)
    for x, name in ((7.8, "$P_1$"), (3.6, "$P_2$"), (2.0, "$P_3$")):
        _arrow(forces, (x, 1.9), (x, 0), MODEL)
        _text(forces, x, 2.3, name, MODEL)
    _arrow(forces, (3.6, 1.0), (7.8, 1.0), style="<->")
    _text(forces, 5.7, 1.35, "axle spacing")
    _arrow(forces, (7.6, 3.2), (9.2, 3.2))
    _text(forces, 7.4, 3.2, "travel", align="right")
    for x in (1.4, 5.0):
        _axle(sprung, x)
        _block(sprung, x - 0.8, x + 0.8, 2.15, 3.1, PALE_BLUE)
    for y, name in ((0.4, "tyre"), (1.08, "axle mass"), (1.75, "suspension"), (2.65, "sprung mass")):
        _text(sprung, 6.1, y, name, align="left")
    for x in (2.0, 3.4, 7.8):
        _axle(rigid, x)
    _block(rigid, 1.2, 8.6, 2.15, 3.4, PALE_BLUE)
    _text(rigid, 4.9, 2.78, "bounce, pitch and roll")
    for x in (1.0, 5.7, 8.8):
        _axle(articulated, x)
    tractor = [(5.1, 2.15), (9.5, 2.15), (9.5, 3.4), (7.2, 3.4), (7.2, 2.5), (5.1, 2.5)]
    trailer = [(0.3, 2.15), (4.2, 2.15), (4.2, 2.85), (6.8, 2.85), (6.8, 3.7), (0.3, 3.7)]
    for outline in (tractor, trailer):
        articulated.add_patch(Polygon(outline, facecolor=PALE_BLUE, edgecolor=MEASURED))
    articulated.add_patch(Circle((6.1, 2.67), 0.17, color=LIMIT))
    for x, y, name in ((2.2, 2.9, "trailer"), (8.35, 2.8, "tractor")):
        _text(articulated, x, y, name)
    _text(articulated, 6.0, 3.2, "hitch", LIMIT)
    return figure


def crossing() -> Figure:
    truck = {"model": "rigid", "axle_loads": ["60 kN", "120 kN"], "axle_spacings": ["4.5 m"]}
    bridge = shm.load(
        {
            "name": "A simple span",
            "structure": {"spans": ["30 m"], "flexural_rigidity": 20e9, "mass_per_length": "10 t/m"},
            "vehicles": {"truck": truck},
            "sensors": {"midspan": {"quantity": "deflection", "x": "15 m"}},
            "road": {"roughness": "C"},
        }
    )
    history = shm.simulate(bridge, speed="80 km/h", roads=1).history(0, 0)
    moving, static = 1000 * history.values["midspan"], 1000 * history.static["midspan"]
    figure = _page(3.0)
    panel = figure.subplots()
    left_s = (30 + 4.5) / history.speed_m_s
    panel.axvspan(left_s, history.time_s[-1], color=PALE)
    _text(panel, (left_s + history.time_s[-1]) / 2, 0.45 * static.max(), "free vibration,\nafter the exit")
    for values, colour, style, name in ((moving, MODEL, "-", "peak"), (static, LIMIT, "--", "static peak")):
        panel.plot(history.time_s, values, style, color=colour)
        _line(panel, [history.time_s[values.argmax()], 1.2], [values.max()] * 2, colour, ":")
        _text(panel, 1.21, values.max(), f"{name}, {values.max():.2f} mm", colour, "left")
    panel.set_title(f"Impact factor = peak / static peak − 1 = {moving.max() / static.max() - 1:.2f}")
    panel.set(xlabel="Time since the truck reached the deck, s", ylabel="Midspan deflection, mm")
    panel.set(xlim=(0, history.time_s[-1]), ylim=(1.1 * moving.max(), 1.5 * moving.min()))
    panel.spines.right.set_visible(False)
    return figure


def stabilisation() -> Figure:
    """Ten minutes of three modes with 2 % damping under white noise, at four noisy sensors."""
    rng, rate, count = np.random.default_rng(0), 50, 30_000
    values = rng.normal(0, 0.3, (count, 4))
    for number, hz in enumerate((2.4, 6.1, 11.3), 1):
        pole = np.exp(2 * np.pi * hz / rate * (-0.02 + 1j * np.sqrt(1 - 0.02**2)))
        mode = lfilter([1], np.poly([pole, pole.conjugate()]).real, rng.normal(size=count))
        values += np.outer(mode / mode.std(), np.sin(number * np.pi * np.array([0.15, 0.4, 0.6, 0.8])))
    result = shm.identify_modes(shm.Record.from_array(values, rate, unit="mm/s^2"), fmax=15)
    figure = _page(3.3)
    panel = figure.subplots()
    orders, levels = panel.twinx(), 10 * np.log10(result.spectrum.singular_values[:, 0])
    panel.plot(result.spectrum.frequency_hz, levels, color=MEASURED, linewidth=0.8, label="Spectrum")
    for is_kept, colour, size, name in (
        (False, MUTED, 3, "Rejected poles"),
        (True, MODEL, 6, "Poles of modes"),
    ):
        poles = [(pole.frequency_hz, pole.order) for pole in result.poles if (pole.reason is None) == is_kept]
        orders.plot(*np.transpose(poles), ".", color=colour, markersize=size, label=name)
    for mode in result.modes:
        name = f"{mode.frequency_hz:.2f} Hz, {100 * mode.damping_ratio:.1f} %"
        orders.text(
            mode.frequency_hz, 1.01, name, color=MODEL, ha="center", transform=orders.get_xaxis_transform()
        )
    panel.set(xlabel="Frequency, Hz", ylabel="First singular value, dB", xlim=(0, 15))
    orders.set(ylabel="Model order", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def control_chart() -> Figure:
    rng, times = np.random.default_rng(0), pd.date_range("2024-01-01", "2025-12-31", freq="6h")
    baseline_end, loss = pd.Timestamp("2025-01-01"), pd.Timestamp("2025-09-01")
    temperature = 12 - 11 * np.cos(2 * np.pi * times.day_of_year / 365) + rng.normal(0, 3, len(times))
    change = -0.001 * temperature - 0.01 * (times >= loss) + rng.normal(0, 0.002, len(times))
    table = pd.DataFrame({"f1": 3.2 * (1 + change), "temperature": temperature}, times)
    result = shm.detect_drift(table, baseline_until=baseline_end)
    figure = _page(4.0)
    above, below = figure.subplots(2, sharex=True)
    above.plot(times, table.f1, ".", color=BEFORE, markersize=1.5, label="As measured")
    above.plot(
        times, result.corrected_hz["f1"], ".", color=MODEL, markersize=1.5, label="Corrected for temperature"
    )
    above.set(ylabel="Frequency, Hz")
    figure.legend(loc="outside upper center", ncols=2, markerscale=6)
    below.plot(times, result.statistic, color=MODEL, linewidth=0.8)
    below.axhline(1, color=LIMIT, linestyle="--", linewidth=1)
    below.set(ylabel="Share of the limit", xlim=(times[0], times[-1]), ylim=(0, None))
    below.xaxis.set_major_formatter(DateFormatter("%b %Y"))
    below.text(times[20], 1.1, "limit", color=LIMIT)
    below.text(times[600], 0.8 * np.nanmax(result.statistic), "baseline")
    for start in result.to_dataframe().start.dt.tz_localize(None):
        below.plot(start, 1, "o", color=LIMIT)
        below.annotate("alarm", (start, 1), (-6, 5), textcoords="offset points", ha="right", color=LIMIT)
    for panel in (above, below):
        panel.axvspan(times[0], baseline_end, color=PALE, zorder=0)
        panel.spines.right.set_visible(False)
    return figure


def update_flow() -> Figure:
    figure = _page(3.3)
    panel = _sketch(figure.subplots(), "", (0, 16), (0, 6.4))

    def box(x: float, y: float, text: str, fill: str = PALE_BLUE) -> None:
        corner = (x - 1.55, y - 0.55)
        panel.add_patch(FancyBboxPatch(corner, 3.1, 1.1, "round,pad=0.1", facecolor=fill, edgecolor=MUTED))
        _text(panel, x, y, text)

    columns, top, middle, bottom = (1.8, 5.95, 10.05, 14.2), 5.6, 3.2, 0.8
    box(columns[0], top, "Records and runs", PALE_ORANGE)
    box(columns[1], top, "Identify modes;\nmeasure the runs")
    box(columns[2], top, "Pair the modes\nwith the model's")
    box(columns[3], top, "Bridge file:\nmodel and priors", PALE_ORANGE)
    steps = ("Find the most\nprobable values", "Fit a surrogate\nto the full model", "Sample it\nby NUTS")
    for x, text in zip(columns, (*steps, "Run the full model\nat the draws"), strict=True):
        box(x, middle, text)
    box(columns[3], bottom, "Predict the runs,\neach left out in turn")
    box(columns[2], bottom, "Judge convergence,\nfit and skill")
    box(columns[1], bottom, "Report, result\nand posterior", PALE)
    box(columns[0], bottom, "Predict, rate,\ncheck and compare", PALE)
    for index, (left, right) in enumerate(pairwise(columns)):
        ends = left + 1.65, right - 1.65
        for y, is_forward in ((top, index < 2), (middle, True), (bottom, False)):
            start, end = ends if is_forward else ends[::-1]
            _arrow(panel, (start, y), (end, y))
    _line(panel, [columns[2], columns[2], columns[0]], [top - 0.65, 4.45, 4.45])
    _arrow(panel, (columns[0], 4.45), (columns[0], middle + 0.65))
    _line(panel, [13.4, 13.4, columns[1]], [middle - 0.65, 1.9, 1.9], MODEL)
    _arrow(panel, (columns[1], 1.9), (columns[1], middle - 0.65), MODEL)
    _text(panel, columns[2], 2.15, "refit", MODEL)
    _arrow(panel, (14.8, middle - 0.65), (14.8, bottom + 0.65))
    return figure


FIGURES = {
    draw.__name__.replace("_", "-"): draw
    for draw in (axes, bridge_types, vehicles, crossing, stabilisation, control_chart, update_flow)
}


def save(name: str) -> None:
    with mpl.rc_context(STYLE), io.BytesIO() as buffer:
        FIGURES[name]().savefig(buffer, format="png")
        image = Image.open(buffer).convert("RGB")
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(IMAGES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or FIGURES:
        save(name)
