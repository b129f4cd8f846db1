"""Self-contained HTML pages, which work offline and print well."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from os import PathLike
from typing import Any

import plotly.graph_objects as go
from jinja2 import Environment
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from shm.files import write_text
from shm.report.templating import escaping_environment


@dataclass(frozen=True)
class Plate:
    """A figure with its heading and a caption that says how to read it."""

    title: str
    figure: go.Figure
    caption: str = ""


def _figure_html(figure: go.Figure) -> Markup:
    # Plotly would offer a button that uploads the figure to its cloud.
    config = {"displaylogo": False, "responsive": True, "showSendToCloud": False}
    height = f"{figure.layout.height or 400}px"
    return Markup(
        figure.to_html(
            full_html=False, include_plotlyjs=False, config=config, auto_play=False, default_height=height
        )
    )


@cache
def _environment() -> Environment:
    environment = escaping_environment("shm.report")
    environment.filters["figure"] = _figure_html
    environment.filters["longest_word"] = lambda text: max(map(len, text.split()), default=0)
    environment.globals["plotly_js"] = lambda: Markup(get_plotlyjs())
    return environment


def render(template: str, **context: Any) -> str:
    """Fill a template that extends `page.html`. All text is escaped."""
    return _environment().get_template(template).render(**context)


def write_plates(
    path: str | PathLike[str], title: str, plates: Sequence[Plate], warnings: Sequence[str] = ()
) -> None:
    """Write a page of figures."""
    write_text(path, render("plates.html", title=title, plates=plates, warnings=warnings))
