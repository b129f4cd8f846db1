"""The README and the pages under docs/, taken apart for the tests in tests/docs."""

import re
import shlex
import textwrap
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
_FENCED = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```")


def prose(text):
    return _FENCED.sub("", text)


def blocks(page, *languages):
    return [textwrap.dedent(code) for language, code in _FENCED.findall(PAGES[page]) if language in languages]


def numbered_blocks(language):
    return {f"{page}:{n}": code for page in PAGES for n, code in enumerate(blocks(page, language), 1)}


def command_lines(page):
    """The arguments of each `shm ...` in a page's shell blocks, also after `docker compose run` or a path."""
    lines = "\n".join(blocks(page, "", "sh", "bash", "console")).replace("\\\n", " ").splitlines()
    found = (re.search(r"(?:^\s*(?:\$ )?|/bin/|run --rm )shm\s+([^>|]+)", line) for line in lines)
    return [shlex.split(match[1], comments=True) for match in found if match]
