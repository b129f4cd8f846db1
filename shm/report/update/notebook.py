"""Figures of an update for a notebook, and of two updates side by side. The report has more."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from plotly.subplots import make_subplots

from shm.report.display import heading, in_unit
from shm.report.figures.girders import share_plates
from shm.report.figures.style import BEFORE, MODEL, MUTED, label, styled
from shm.report.page import Plate
from shm.report.update.figures import history_plates, posterior_plates, road_plate
from shm.report.update.tables import parameter_scale
from shm.report.wording import capitalised, parameter_name

if TYPE_CHECKING:
    from shm.updating.results.compare import ModelComparison
    from shm.updating.results.intervals import Interval
    from shm.updating.results.result import Comparison, UpdateResult

_MOST_HISTORIES = 4
_COLUMNS = 3


def update_plates(result: "UpdateResult", system: str = "si") -> list[Plate]:
    if result.damage:
        changes = [(each.path, each.unit, each.prior, each.posterior) for each in result.estimates]
        plates = [_intervals_plate("Since the baseline", changes, ("Baseline", "Now"), system)]
    else:
        plates = posterior_plates(result, system)
    recorded = list(dict.fromkeys(history.sensor for history in result.histories))
    road = road_plate(result, system) if result.road_level else None
    plates += [
        *_agreement_plates(result, system),
        *history_plates(result, recorded[:_MOST_HISTORIES], system),
        *([road] if road else []),
        *share_plates(result.bridge, result.impact),
    ]
    doubt = "NOT CONVERGED. " * (not result.converged)
    doubt += "The model does not explain the data. " * (not result.explains_data)
    return [Plate(plate.title, plate.figure, doubt + plate.caption) for plate in plates]


def demo_plates(demo: Any, system: str = "si") -> list[Plate]:
    return update_plates(demo.result, system)


def _bars(intervals: Sequence["Interval"], scale: float) -> dict[str, object]:
    return {
        "array": [scale * (each.high - each.mean) for each in intervals],
        "arrayminus": [scale * (each.mean - each.low) for each in intervals],
        "thickness": 1,
        "width": 0,
    }


def _kind(result: "UpdateResult", comparison: "Comparison") -> str | None:
    """As `display` names it, or None for a plain ratio."""
    if comparison.quantity in ("static_peak", "peak_acceleration"):
        return result.bridge.sensors[str(comparison.sensor)].quantity
    return comparison.quantity if comparison.quantity in ("frequency", "damping") else None


def _agreement_plates(result: "UpdateResult", system: str) -> list[Plate]:
    groups: dict[tuple[str, str | None], list[Comparison]] = {}
    for comparison in result.comparisons:
        groups.setdefault((comparison.quantity, _kind(result, comparison)), []).append(comparison)
    if not groups:
        return []
    titles = [(capitalised(quantity.replace("_", " ")), kind) for quantity, kind in groups]
    columns, rows = min(_COLUMNS, len(groups)), -(-len(groups) // _COLUMNS)
    named = [heading(title, kind, system) if kind else title for title, kind in titles]
    figure = make_subplots(rows, columns, subplot_titles=named, vertical_spacing=0.4 / rows)
    for index, ((_, kind), listed) in enumerate(groups.items()):
        place = {"row": index // columns + 1, "col": index % columns + 1}
        scale = in_unit(1.0, kind, system) if kind else 1.0
        measured = [scale * each.measured for each in listed]
        found = [each.left_out or each.posterior for each in listed]
        ends = [min(*measured, *(scale * each.low for each in found))]
        ends.append(max(*measured, *(scale * each.high for each in found)))
        figure.add_scatter(x=ends, y=ends, mode="lines", line={"color": MUTED, "width": 1}, **place)
        figure.add_scatter(
            x=measured,
            y=[scale * each.mean for each in found],
            error_y=_bars(found, scale),
            hovertext=[label(" ".join(filter(None, (each.file, each.sensor)))) for each in listed],
            mode="markers",
            marker={"color": MODEL, "size": 6},
            **place,
        )
        figure.update_xaxes(title={"text": "Measured", "standoff": 4}, nticks=5, **place)
    figure.update_yaxes(title="Predicted", col=1)
    caption = (
        "With 90 % intervals. A run's peaks are predicted with that run left out, where there are others. "
        "Modes and static peaks were fitted."
    )
    return [
        Plate(
            "Predicted against measured",
            styled(figure, 230 * rows + 80).update_layout(showlegend=False),
            caption,
        )
    ]


def change_plates(result: "ModelComparison", system: str = "si") -> list[Plate]:
    changes = [(each.path, each.unit, each.first, each.second) for each in result.parameters]
    return [_intervals_plate("The two models", changes, ("First", "Second"), system)] if changes else []


def _intervals_plate(
    title: str,
    changes: Sequence[tuple[str, str, "Interval", "Interval"]],
    names: tuple[str, str],
    system: str,
) -> Plate:
    """A panel for each path, with its unit and its two intervals."""
    scales = [parameter_scale(path, unit, system) for path, unit, _, _ in changes]
    titles = [
        label(parameter_name(path) + (f", {unit}" if unit else ""))
        for (path, *_), (_, unit) in zip(changes, scales, strict=True)
    ]
    rows = -(-len(changes) // 2)
    figure = make_subplots(rows, 2, subplot_titles=titles, vertical_spacing=0.5 / rows, shared_yaxes=True)
    for index, ((_, _, *pair), (scale, _)) in enumerate(zip(changes, scales, strict=True)):
        for name, interval, colour in zip(names, pair, (BEFORE, MODEL), strict=True):
            dot = {"x": [scale * interval.mean], "y": [name], "error_x": _bars([interval], scale)}
            figure.add_scatter(
                **dot, mode="markers", marker_color=colour, row=index // 2 + 1, col=index % 2 + 1
            )
    figure = styled(figure.update_yaxes(range=[1.6, -0.6]), 110 * rows + 70).update_layout(showlegend=False)
    return Plate(title, figure, "Means, with 90 % intervals.")
