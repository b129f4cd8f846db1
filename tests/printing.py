"""A report as Chromium prints it."""

import html
import re
import subprocess

from tests.programs import require

#: In CSS pixels, within the report's margins.
A4_WIDTH, LETTER_HEIGHT = 703, 953
_LAYOUT_FAULTS = """(pageHeight) => {
  const faults = [], all = selector => [...document.querySelectorAll(selector)];
  const inside = (inner, outer) => inner.left > outer.left - 1 && inner.right < outer.right + 1;
  const page = document.querySelector('main').getBoundingClientRect();
  for (const one of all('table, p, li, .card, figure, h1, .scroll, td, th')) {
    if (!inside(one.getBoundingClientRect(), page) || one.scrollWidth > one.clientWidth + 1)
      faults.push('too wide: ' + one.innerText.slice(0, 60));
    if (getComputedStyle(one).overflowX != 'visible') faults.push('may scroll: ' + one.className);
  }
  for (const one of all('.modebar')) if (one.offsetParent) faults.push('a toolbar');
  for (const one of all('figure, .front, .short'))
    if (one.offsetHeight > pageHeight) faults.push('taller than a page: ' + one.innerText.slice(0, 60));
  for (const one of all('figure text')) {
    const box = one.getBoundingClientRect(), frame = one.closest('svg').getBoundingClientRect();
    if (box.width && !(inside(box, frame) && box.top > frame.top - 2 && box.bottom < frame.bottom + 2))
      faults.push('cut off in a figure: ' + one.textContent);
  }
  return faults;
}"""
_WORD = re.compile(r'<word xMin="([\d.]+)" yMin="[\d.]+" xMax="([\d.]+)" yMax="[\d.]+">(.*?)</word>')
_MARGIN_POINTS = 12 / 25.4 * 72


def print_report(page, file):
    """Its faults on A4 and Letter, and the text of its first printed page."""
    (pdftotext,) = require("pdftotext")
    page.set_viewport_size({"width": 1200, "height": 900})
    page.emulate_media(media="screen")
    page.goto(file.as_uri())
    page.wait_for_function(
        "[...document.querySelectorAll('figure')].every(one => one.querySelector('.main-svg'))"
    )
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_WIDTH, "height": LETTER_HEIGHT})
    faults, first = page.evaluate(_LAYOUT_FAULTS, LETTER_HEIGHT), ""
    cells = " ".join(page.locator("td, th").all_inner_texts())
    numbers = set(re.findall(r"(?<!\S)-?\d+\.\d+(?!\S)", cells))
    for paper in ("A4", "Letter"):
        page.pdf(path=(pdf := file.with_name(f"{paper}.pdf")), format=paper)
        boxes = subprocess.check_output([pdftotext, "-bbox", pdf, "-"], encoding="utf-8")
        sheets = [_WORD.findall(sheet) for sheet in boxes.split("<page ")[1:]]
        right = float(re.search(r'<page width="([\d.]+)"', boxes)[1]) - _MARGIN_POINTS
        words = [word for sheet in sheets for word in sheet]
        faults += [
            f"in the margin of {paper}: {text}"
            for start, end, text in words
            if float(start) < _MARGIN_POINTS - 2 or float(end) > right + 2
        ]
        faults += [f"not printed on {paper}: {text}" for text in numbers - {text for _, _, text in words}]
        first = html.unescape(" ".join(text for _, _, text in sheets[0]))
        if first.count("Signature") != 2 or "Plan of the deck" in first:
            faults.append(f"the first page of {paper} does not stand alone")
    return faults, first
