"""Figures of measured channels."""

from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from shm.records import Channel, Floats, Record
from shm.report.display import in_unit, unit_of
from shm.report.figures.style import LIMIT, MODEL, label, styled, translucent
from shm.report.page import Plate
from shm.times import iso

if TYPE_CHECKING:
    from shm.readers.inspection import Inspection

_MOST_POINTS = 4000
_CHANNELS_IN_FIGURE = 8


def extremes_of(values: Floats) -> np.ndarray:
    """Where each stretch of a long history is least and greatest, so that thinning loses no peak."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    kept = []
    for part in np.array_split(np.arange(len(values)), _MOST_POINTS // 2):
        missing = np.isnan(values[part])
        if not missing.all():
            kept += [part[np.nanargmin(values[part])], part[np.nanargmax(values[part])]]
        kept += list(part[missing][:1])  # so that a gap breaks the line
    return np.unique(kept)


def shown(values: Floats, kind: str, system: str) -> Floats:
    """In the unit for people. A temperature has an offset as well as a scale."""
    zero = in_unit(0.0, kind, system)
    return zero + values * (in_unit(1.0, kind, system) - zero)


def record_plates(record: Record, system: str = "si") -> list[Plate]:
    groups = [
        record.channels[first : first + _CHANNELS_IN_FIGURE]
        for first in range(0, len(record.channels), _CHANNELS_IN_FIGURE)
    ]
    start = "" if record.start_ns is None else f", from {iso(record.start_ns)}"
    caption = f"Sampled at {record.sample_rate_hz:g} Hz{start}."
    caption += " Thinned to the extremes of each stretch." * (record.samples > _MOST_POINTS)
    caption += f" One of {len(groups)} figures." * (len(groups) > 1)
    return [
        Plate(
            " to ".join(dict.fromkeys([group[0].name, group[-1].name])),
            _histories(record, group, system),
            caption,
        )
        for group in groups
    ]


def _histories(record: Record, channels: tuple[Channel, ...], system: str) -> go.Figure:
    figure = make_subplots(len(channels), shared_xaxes=True, vertical_spacing=0.12 / len(channels))
    for row, channel in enumerate(channels, 1):
        kept, kind = extremes_of(channel.values), channel.quantity
        values = shown(channel.values[kept], kind, system) if kind else channel.values[kept]
        line = {"color": MODEL, "width": 1}
        trace = go.Scatter(x=kept / record.sample_rate_hz, y=values, mode="lines", line=line)
        figure.add_trace(trace.update(name=label(channel.name)), row=row, col=1)
        unit = unit_of(kind, system) if kind else channel.unit or "as logged"
        figure.update_yaxes(title=f"{label(channel.name)}<br>{label(unit)}", row=row, col=1)
    figure.update_xaxes(title="Time, s", row=len(channels), col=1)
    return styled(figure, 120 * len(channels) + 110).update_layout(showlegend=False, margin_t=10)


def inspection_plates(result: "Inspection", system: str = "si") -> list[Plate]:
    names = [label(channel.name) for channel in result.channels]
    figure = go.Figure()
    lengths = [channel.duration_s for channel in result.channels]
    figure.add_bar(x=lengths, y=names, orientation="h", marker_color=translucent(MODEL, 0.25))
    faults = [
        (name, fault) for name, each in zip(names, result.channels, strict=True) for fault in each.faults
    ]
    figure.add_scatter(
        x=[fault.first_s for _, fault in faults],
        y=[name for name, _ in faults],
        text=[fault.kind for _, fault in faults],
        hovertext=[label(fault.description) for _, fault in faults],
        mode="markers+text",
        textposition="middle right",
        marker={"symbol": "x", "color": LIMIT},
    )
    figure.update_xaxes(title="Time, s").update_yaxes(type="category", autorange="reversed")
    figure = styled(figure, 110 + 28 * len(names)).update_layout(showlegend=False, margin_t=10)
    caption = "A cross marks where each kind of fault first shows." if faults else "No fault was found."
    return [Plate("Channels and their faults", figure, caption)]
