"""Figures of what a monitor has stored, and of its alerts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import plotly.graph_objects as go

from shm.report.figures.style import BEFORE, LIMIT, MODEL, label, styled
from shm.report.page import Plate
from shm.times import iso

if TYPE_CHECKING:
    from shm.monitor.status import Status
    from shm.store import Alert


def _timeline(spans: dict[tuple[str, str], list[tuple[str, int, int]]]) -> go.Figure:
    """By a kind's name and colour: each span's row, start and end."""
    figure, rows = go.Figure(), set()
    for (kind, colour), listed in spans.items():
        x = [time for _, start, end in listed for time in (iso(start), iso(end), None)]
        y = [label(row) for row, _, _ in listed for _ in range(3)]
        figure.add_scatter(x=x, y=y, name=kind, mode="lines+markers", line={"color": colour, "width": 5})
        rows |= set(y)
    figure.update_xaxes(title="Time (UTC)").update_yaxes(type="category", autorange="reversed")
    return styled(figure, 150 + 28 * len(rows))


def status_plates(status: "Status", system: str = "si") -> list[Plate]:
    spans = [
        (name, sensor.first_ns, sensor.last_ns)
        for name, sensor in status.sensors.items()
        if sensor.first_ns is not None and sensor.last_ns is not None
    ]
    if not spans:
        return []
    caption = "From each sensor's first sample to its last. Gaps are not drawn: the table counts them."
    stored = Plate("What is stored", _timeline({("Stored", MODEL): spans}), caption)
    return [stored, *alert_plates(status.open_alerts)]


def alert_plates(alerts: Sequence["Alert"], system: str = "si") -> list[Plate]:
    spans: dict[tuple[str, str], list[tuple[str, int, int]]] = {}
    for alert in alerts:
        kind = ("Critical", LIMIT) if alert.severity == "critical" else ("Warning", BEFORE)
        row = f"{alert.rule}, {alert.sensor}" if alert.sensor else alert.rule
        spans.setdefault(kind, []).append((row, alert.start_ns, alert.last_ns))
    figure = _timeline(spans).update_layout(showlegend=True)
    return [Plate("Alerts", figure, "Each lasts for as long as its condition held.")] if alerts else []


def owner_plates(report: Any, system: str = "si") -> list[Plate]:
    rows = report.figures["comfort"]
    names = [label(f"{row['sensor']}, {row['measure']}") for row in rows]
    shares = [row["value"] / row["limit"] for row in rows]
    colours = [LIMIT if share > 1 else MODEL for share in shares]
    figure = go.Figure(go.Bar(x=shares, y=names, orientation="h", marker_color=colours))
    figure.add_vline(1, line={"color": LIMIT, "dash": "dash"})
    figure.update_xaxes(title="Worst value over its limit").update_yaxes(autorange="reversed")
    caption = "Only the time with valid data counts. The report gives each sensor's coverage."
    return [Plate("Comfort", styled(figure, 130 + 28 * len(rows)), caption)] if rows else []
