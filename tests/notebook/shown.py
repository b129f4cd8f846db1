"""What every result must offer in a notebook."""

import re

import pandas as pd
import plotly.graph_objects as go

#: A name that would run, or change the page, if it were not escaped.
MARKUP = "<b onload=x>&"


def check_shown(result):
    """Its figures, by title."""
    assert len(repr(result)) < 300
    assert "\n" not in repr(result)
    page = result._repr_html_()
    assert MARKUP not in page
    assert len(page) < 50_000
    for name in re.search(r"to_dataframe\(\): (.*?)\.<", page)[1].split(", "):
        assert isinstance(result.to_dataframe(name), pd.DataFrame)
    figures = result.plots(units="us")
    assert figures
    for figure in figures.values():
        assert isinstance(figure, go.Figure)
        assert figure.data
        assert "<b onload" not in str(figure.to_plotly_json())
    return figures
