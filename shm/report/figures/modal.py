"""Figures of an identification: the stabilisation diagram, the mode shapes and their MAC matrix."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from shm.modal import ModalResult, Pole, mac
from shm.report.figures.style import LIMIT, MEASURED, MODEL, MUTED, label, styled, translucent
from shm.report.page import Plate

_MOST_SHAPES = 12


def modal_plates(result: ModalResult, positions: Mapping[str, float] | None = None) -> list[Plate]:
    """Every figure that a result supports, with its caption."""
    plates = [
        Plate(
            "Stabilisation diagram",
            stabilisation_figure(result),
            "A mode is a column of poles that recurs as the model order rises, usually at a peak of the "
            "spectrum's singular values. Point at a rejected pole to see why it was rejected.",
        )
    ]
    if result.modes and len(result.channel_scales) > 1:
        caption = "Each channel as a share of the typical vibration of its kind, with 95 % bars."
        plates.append(Plate("Mode shapes", shapes_figure(result, positions), caption))
        if len(result.modes) > 1:
            caption = (
                "The value is 1 for identical shapes. A value near 1 off the diagonal means that the sensors "
                "cannot tell those two modes apart."
            )
            plates.append(Plate("Modal assurance criterion", mac_figure(result), caption))
    return plates


def identified_plates(result: ModalResult, system: str = "si") -> list[Plate]:
    return modal_plates(result)


def stabilisation_figure(result: ModalResult) -> go.Figure:
    """Poles by frequency and model order, over the singular values of the spectrum."""
    figure = make_subplots(specs=[[{"secondary_y": True}]])
    if (spectrum := result.spectrum) is not None:
        for rank, values in enumerate(spectrum.singular_values.T):
            line = {"color": translucent(MEASURED, 0.25 if rank else 0.8), "width": 1}
            figure.add_scatter(
                x=spectrum.frequency_hz.astype(np.float32),
                y=(10 * np.log10(values)).astype(np.float32),
                line=line,
                mode="lines",
                name="Singular values",
                legendgroup="spectrum",
                showlegend=not rank,
                hoverinfo="skip",
            )
    by_reason: dict[str | None, list[Pole]] = defaultdict(list)
    for pole in result.poles:
        by_reason[pole.reason].append(pole)
    for number, reason in enumerate(sorted(by_reason, key=lambda reason: reason is None)):
        poles = by_reason[reason]
        verdict = f"Rejected: {reason}" if reason else "Part of a mode"
        figure.add_scatter(
            x=np.array([pole.frequency_hz for pole in poles], dtype=np.float32),
            y=np.array([pole.order for pole in poles]),
            customdata=np.array([100 * pole.damping_ratio for pole in poles], dtype=np.float32),
            mode="markers",
            marker={"color": MUTED, "size": 3} if reason else {"color": MODEL, "size": 5},
            name="Rejected poles" if reason else "Poles of modes",
            legendgroup="rejected" if reason else "modes",
            showlegend=reason is None or number == 0,
            hovertemplate=f"%{{x:.4g}} Hz, %{{customdata:.2f}} % damping<br>{verdict}<extra></extra>",
            secondary_y=True,
        )
    _mark_frequencies(figure, result)
    figure.update_yaxes(title_text="Singular value (dB)", zeroline=False, secondary_y=False)
    figure.update_yaxes(
        title_text="Model order", showgrid=False, tickmode="auto", rangemode="tozero", secondary_y=True
    )
    return styled(figure, 465).update_layout(
        margin={"t": 100, "r": 60}
    )  # room for "17.9 local" below the legend


def _mark_frequencies(figure: go.Figure, result: ModalResult) -> None:
    marks = [(mode.frequency_hz, MODEL, " local" * mode.local) for mode in result.modes]
    marks += [(tone, LIMIT, " tone") for tone in result.harmonics_hz]
    frequencies = [mark[0] for mark in marks]
    top = result.spectrum.frequency_hz[-1] if result.spectrum else 1.3 * max(frequencies, default=1.0)
    top = min(top, 1.6 * max(frequencies, default=top))
    is_log = bool(frequencies) and top > 40 * min(frequencies)
    place = np.log10 if is_log else float
    limits = [place(0.5 * min(frequencies) if is_log else 0.0), place(top)]
    labelled = -np.inf
    for frequency, colour, kind in sorted(marks):
        line = {"color": translucent(colour, 0.5), "width": 1, "dash": "dot"}
        figure.add_shape(type="line", x0=frequency, x1=frequency, y0=0, y1=1, yref="paper", line=line)
        labelled = max(place(frequency), labelled + 0.022 * (limits[1] - limits[0]))  # so that none overlap
        figure.add_annotation(
            x=labelled,
            y=1,
            yref="paper",
            yanchor="bottom",
            text=f"{frequency:.3g}{kind}",
            textangle=-90,
            font={"color": colour},
            showarrow=False,
        )
    figure.update_xaxes(title_text="Frequency (Hz)", type="log" if is_log else "linear", range=limits)


def shapes_figure(result: ModalResult, positions: Mapping[str, float] | None = None) -> go.Figure:
    """The first modes' shapes by channel, or along the deck if `positions` gives every channel's x."""
    modes = result.modes[:_MOST_SHAPES]
    names = list(dict.fromkeys(name for mode in modes for name in mode.shape))
    along = positions if positions and all(name in positions for name in names) else {}
    along = along if len({along[name] for name in names if along}) > 2 else {}
    columns = 2 if len(modes) > 1 and (along or len(names) <= 16) else 1
    rows = max(-(-len(modes) // columns), 1)
    titles = [
        f"{mode.frequency_hz:.4g} Hz"
        + ("" if np.isnan(mode.damping_ratio) else f", {100 * mode.damping_ratio:.2g} % damping")
        + ", local" * mode.local
        for mode in modes
    ]
    figure = make_subplots(rows, columns, subplot_titles=titles, vertical_spacing=0.3 / rows)
    for number, mode in enumerate(modes):
        shown = [name for name in names if name in mode.shape]
        values, sds = (
            np.array([part.get(name, 0.0) / result.channel_scales.get(name, 1.0) for name in shown])
            for part in (mode.shape, mode.shape_sd)
        )
        largest = values[np.argmax(abs(values))]
        trace = {
            "y": values / largest,
            "error_y": {"array": 1.96 * sds / abs(largest), "color": MEASURED, "thickness": 1, "width": 2},
            "hovertext": [label(name) for name in shown],
            "hovertemplate": "%{hovertext}: %{y:.3f}<extra></extra>",
            "marker": {"color": MODEL},
        }
        row, column = number // columns + 1, number % columns + 1
        is_lowest = number >= len(modes) - columns
        if along:
            figure.add_scatter(
                x=[along[name] for name in shown], mode="markers", row=row, col=column, **trace
            )
            figure.update_xaxes(title_text="x (m)" if is_lowest else None, row=row, col=column)
        else:
            figure.add_bar(x=[label(name) for name in shown], row=row, col=column, **trace)
            order = {"type": "category", "categoryarray": [label(name) for name in names]}
            figure.update_xaxes(showticklabels=is_lowest, row=row, col=column, **order)
    figure.update_yaxes(range=[-1.15, 1.15], tickvals=[-1, 0, 1])
    return styled(figure, 130 * rows + 130).update_layout(showlegend=False)


def mac_figure(result: ModalResult) -> go.Figure:
    """The modal assurance criterion between every two modes."""
    names = [f"{number}: {mode.frequency_hz:.3g} Hz" for number, mode in enumerate(result.modes, start=1)]
    values = [[mac(a.shape, b.shape, result.channel_scales) for b in result.modes] for a in result.modes]
    figure = go.Figure(
        go.Heatmap(
            z=values,
            x=names,
            y=names,
            zmin=0,
            zmax=1,
            colorscale=[[0, "#f4f6f8"], [1, MODEL]],
            texttemplate="%{z:.2f}" if len(names) <= 14 else "",
            hovertemplate="%{x} and %{y}: %{z:.2f}<extra></extra>",
            xgap=1,
            ygap=1,
        )
    )
    figure.update_xaxes(showgrid=False).update_yaxes(autorange="reversed", showgrid=False)
    return styled(figure, min(180 + 35 * len(names), 640))
