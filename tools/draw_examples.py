"""Run the examples, and draw each one's `figure` into examples/figures: `make figures`, or name some.

python -m tools.draw_examples [NAME ...]
"""

import contextlib
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
WIDTH = 760
#: Few enough for a small file, and enough for smooth text.
COLOURS = 128


def draw(script: Path, browser: str) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        figure = runpy.run_path(str(script))["figure"].update_layout(width=WIDTH)
        body = figure.to_html(full_html=False, config={"staticPlot": True})
        Path("page.html").write_text(
            f'<meta charset="utf-8"><body style="margin: 0">{body}', encoding="utf-8"
        )
        options = ["--headless", "--no-sandbox", "--disable-background-networking", "--hide-scrollbars"]
        options += ["--virtual-time-budget=6000", f"--window-size={WIDTH},{figure.layout.height + 300}"]
        subprocess.run(
            [browser, *options, "--screenshot=page.png", "page.html"], check=True, capture_output=True
        )
        with Image.open("page.png") as page:
            image = page.convert("RGB").crop((0, 0, WIDTH, figure.layout.height))
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(
        EXAMPLES / "figures" / f"{script.stem}.png", optimize=True
    )


if __name__ == "__main__":
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        sys.exit("Drawing the figures needs Chromium.")
    for script in [EXAMPLES / f"{name}.py" for name in sys.argv[1:]] or sorted(EXAMPLES.glob("*.py")):
        draw(script, chromium)
