"""`shm.plot`: the figures of any result, for a notebook or a script."""

import textwrap
from importlib import import_module
from typing import Any

import plotly.graph_objects as go

from shm.errors import InputError, suggest
from shm.notebook import Result
from shm.report.figures.results import table_plates
from shm.report.figures.style import label
from shm.report.page import Plate

#: A line of the caption fits a figure 700 pixels wide.
_CAPTION_LETTERS = 115
_TITLE_PIXELS, _LINE_PIXELS = 38, 15


def plot(result: Any, figure: str | int = 0, *, units: str = "si") -> go.Figure:
    """A Plotly figure of any result, or of a record, in "si" or "us" units.

    It is the main one, unless `figure` gives another's number or words of its title.
    `result.plots()` has them all. Jupyter shows a figure. In a script, call its `show` or `write_html`.
    """
    plates = _plates(result, units)
    titles = list(plates)
    if isinstance(figure, str):
        matches = [title for title in titles if figure.casefold() in title.casefold()]
        found = figure if figure in plates else next(iter(matches), None)
    else:
        found = titles[figure] if -len(titles) <= figure < len(titles) else None
    if found is None:
        raise InputError(f"there is no figure {figure!r}", suggest(str(figure), titles))
    return _titled(plates[found])


def plots(result: Any, *, units: str = "si") -> dict[str, go.Figure]:
    return {title: _titled(plate) for title, plate in _plates(result, units).items()}


def _plates(result: Any, units: str) -> dict[str, Plate]:
    if units not in ("si", "us"):
        raise InputError(f"'{units}' is not a system of units", 'Give "si" or "us".')
    if not isinstance(result, Result):
        from shm.readers.memory import is_data
        from shm.readers.reading import read

        if not (is_data(result) or hasattr(result, "__array__")):
            remedy = "Give a result, or data. For a bridge, plot shm.summarise_model(bridge)."
            raise InputError(f"a {type(result).__name__} has no figure", remedy)
        result = read(result)
    module, _, function = result._figures.rpartition(".")
    drawn = getattr(import_module(f"shm.report.{module}"), function)(result, units)
    plates: dict[str, Plate] = {}
    for plate in [plate for plate in drawn if plate.figure.data] or table_plates(result, units):
        plates[f"{plate.title} ({len(plates) + 1})" if plate.title in plates else plate.title] = plate
    return plates


def _titled(plate: Plate) -> go.Figure:
    """On a page the title and the caption stand outside the figure. Here it must carry them."""
    figure, lines = plate.figure, textwrap.wrap(plate.caption, _CAPTION_LETTERS)
    lines += [" "] * (len(lines) == 1)  # Plotly would set a single line lower, over the legend
    added = _TITLE_PIXELS + _LINE_PIXELS * len(lines)
    height = (figure.layout.height or 360) + added
    title = {
        "text": label(plate.title),
        "font": {"size": 15},
        "subtitle": {"text": "<br>".join(map(label, lines)), "font": {"size": 11, "color": "#666"}},
        "x": 0.01,
        "y": 1 - 22 / height,
    }
    top = (figure.layout.margin.t or 0) + added
    figure.update_layout(title=title, height=height, margin_t=top, paper_bgcolor="white")
    figure.update_layout(modebar_remove=["sendChartToCloud"])  # a bridge's data stay on this machine
    return (
        figure.update_layout(legend_y=1 - added / height)
        if figure.layout.legend.yref == "container"
        else figure
    )
