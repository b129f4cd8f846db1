"""The manual's figures and its bibliography."""

import re

from tests.manual import PAGES
from tools.draw_manual import FIGURES, IMAGES

SCREENSHOTS = {"dashboard", "report"}


def test_every_figure_has_its_script_is_small_and_is_not_repeated():
    assert {file.stem for file in IMAGES.iterdir()} == {*FIGURES, *SCREENSHOTS}
    assert max((IMAGES / f"{name}.png").stat().st_size for name in FIGURES) < 60_000
    manual = "\n".join(PAGES.values())
    assert [name for name in FIGURES if manual.count(f"images/{name}.png") > 1] == []


def test_the_bibliography_lists_only_works_that_are_cited():
    text, bibliography = PAGES["docs/theory.md"].split("## Bibliography")
    others = [page for name, page in PAGES.items() if name != "docs/theory.md"]
    cited = " ".join(" ".join([text, *others]).split())
    works = re.findall(r"(?m)^- ([^(\n]+) \((\d{4})\)\.", bibliography)
    assert works
    assert [work for work in works if not re.search(rf"{work[0]} \(?{work[1]}", cited)] == []
