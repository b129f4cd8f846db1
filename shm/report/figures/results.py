"""Figures that need little of their own: a plan of sensors, and any result that is only a few numbers."""

from datetime import datetime
from typing import TYPE_CHECKING

import plotly.graph_objects as go

from shm.notebook import Result
from shm.report.display import number
from shm.report.figures.style import label, styled
from shm.report.page import Plate

if TYPE_CHECKING:
    from shm.updating.placement import SensorPlan

_MOST_ROWS, _MOST_COLUMNS = 30, 6


def table_plates(result: Result, system: str = "si") -> list[Plate]:
    """The main table, drawn, where there is nothing to chart."""
    whole = result.to_dataframe()
    table = (whole.reset_index() if whole.index.name else whole).iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    columns = [
        [number(value, 4) if isinstance(value, float) else label(_as_text(value)) for value in column]
        for _, column in table.items()
    ]
    drawn = go.Table(
        header={"values": [label(str(name)) for name in table.columns], "fill_color": "#e8ebee"},
        cells={"values": columns, "fill_color": "white", "line_color": "#e8ebee", "height": 26},
    )
    caption = f"{result._short_headline()}. {result._units}"
    caption += " to_dataframe() has the rest." * (table.size < whole.size)
    return [Plate(type(result).__name__, styled(go.Figure(drawn), 170 + 40 * len(table)), caption)]


def _as_text(value: object) -> str:
    return f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) and value == value else str(value)


def plan_plates(plan: "SensorPlan", system: str = "si") -> list[Plate]:
    from shm.report.figures.structure import _mac_plate

    return [_mac_plate(plan)]
