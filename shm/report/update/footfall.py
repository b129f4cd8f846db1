"""The runs with people: what was done, and each one's peak beside the model's."""

from collections import Counter
from typing import TYPE_CHECKING

import plotly.graph_objects as go

from shm.config import Bridge
from shm.report.display import heading, in_unit, plain, unit_of
from shm.report.figures.style import MEASURED, MODEL, label, styled
from shm.report.page import Plate
from shm.report.tables.text import TextTable, filled_table
from shm.report.wording import counted, joined

if TYPE_CHECKING:
    from shm.updating.results.result import UpdateResult


def footfall_sentence(bridge: Bridge) -> str:
    runs = bridge.footfall_runs
    gaits = joined([counted(count, f"{gait} run") for gait, count in Counter(r.gait for r in runs).items()])
    paces = " to ".join(dict.fromkeys(f"{end(run.pace for run in runs):.3g}" for end in (min, max)))
    most = max(run.people for run in runs)
    return f"{gaits} at {paces} steps a second, by {'one person' if most == 1 else f'up to {most} people'}"


def footfall_run_table(bridge: Bridge, system: str) -> TextTable:
    runs = bridge.footfall_runs
    columns = {
        "Run": bridge.footfall_run_names,
        "Gait": [str(run.gait) for run in runs],
        "People": [str(run.people) for run in runs],
        "Pace, Hz": [f"{run.pace:.3g}" for run in runs],
        heading("On the spot at", "length", system): [plain(run.x, "length", system) for run in runs],
        "Use": ["fitted" if run.role == "calibration" else "validation" for run in runs],
    }
    return filled_table("Runs with people", columns, {})


def footfall_plates(result: "UpdateResult", system: str) -> list[Plate]:
    """At the accelerometer that read most."""
    bridge = result.bridge
    runs = {
        run.file: f"{label(name)}<br>{run.people} {run.gait}<br>{run.pace:.3g} Hz"
        for run, name in zip(bridge.footfall_runs, bridge.footfall_run_names, strict=True)
    }
    peaks = [peak for peak in result.comparisons if peak.file in runs]
    if not peaks:
        return []
    sensor = max(peaks, key=lambda peak: peak.measured).sensor
    peaks, scale = [peak for peak in peaks if peak.sensor == sensor], in_unit(1.0, "acceleration", system)
    figure = go.Figure()
    figure.add_scatter(
        x=[runs[str(peak.file)] for peak in peaks],
        y=[scale * peak.posterior.mean for peak in peaks],
        error_y={
            "array": [scale * (peak.posterior.high - peak.posterior.mean) for peak in peaks],
            "arrayminus": [scale * (peak.posterior.mean - peak.posterior.low) for peak in peaks],
        },
        mode="markers",
        marker={"color": MODEL, "symbol": "line-ew-open", "size": 18},
        name="Updated model, 90 %",
    )
    for role, symbol, name in (
        ("calibration", "circle", "Measured"),
        ("validation", "diamond-open", "Measured, not fitted"),
    ):
        own = [peak for peak in peaks if peak.role == role]
        figure.add_scatter(
            x=[runs[str(peak.file)] for peak in own],
            y=[scale * peak.measured for peak in own],
            mode="markers",
            marker={"color": MEASURED, "symbol": symbol, "size": 8},
            name=name,
        )
    figure.update_yaxes(title_text=f"Peak, {unit_of('acceleration', system)}", rangemode="tozero")
    caption = (
        "The bars include the scatter of the people's pace and force. Model and measurement are filtered "
        "alike, to the modes that were measured."
    )
    return [Plate(f"Peak acceleration under people: {sensor}", styled(figure), caption)]
