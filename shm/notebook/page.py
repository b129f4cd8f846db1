"""A result as Jupyter shows it. Names and warnings are users' text, so all of it is escaped."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _MOST_COLUMNS, _MOST_WARNINGS = 30, 20, 10


def as_html(title: str, headline: str, table: "pd.DataFrame", warnings: Sequence[str], note: str) -> str:
    shown = [*warnings[:_MOST_WARNINGS]]
    if len(warnings) > len(shown):
        shown.append(f"And {len(warnings) - len(shown)} more, in .warnings.")
    items = "".join(f"<li>{escape(text)}</li>" for text in shown)
    grid = table.to_html(
        escape=True,
        max_rows=_MOST_ROWS,
        max_cols=_MOST_COLUMNS,
        float_format="{:.4g}".format,
        na_rep="–",
        border=0,
    )
    # The classes keep MathJax from reading what stands between two dollar signs.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b>: {escape(headline)}</p>'
        + (f'<div style="overflow-x: auto">{grid}</div>' if len(table) else "")
        + (f"<p>Warnings:</p><ul>{items}</ul>" if items else "")
        + f"<p><small>{escape(note)}</small></p></div>"
    )
