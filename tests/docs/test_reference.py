"""The manual names everything that the product has, and nothing that it lacks."""

import ast
import inspect
import re
import subprocess
import sys
import tomllib
import typing
from importlib import import_module
from urllib.parse import unquote

import pytest
import typer.main

import shm
from shm.cli import build_app
from shm.config import parse
from tests.manual import PAGES, ROOT, command_lines, numbered_blocks, prose

COMMANDS = typer.main.get_command(build_app()).commands
API = PAGES["docs/reference/python-api.md"]
API_ROWS = [line.split("|")[1:-1] for line in API.splitlines() if re.fullmatch(r"\| `([^|]*\|){3}", line)]
TOML = numbered_blocks("toml")


def test_every_public_name_is_documented_and_loads():
    assert [name for name in shm.__all__ if not re.search(rf"\| (`[^|]*`, )?`{name}[`(]", API)] == []
    assert [name for name in shm.__all__ if not getattr(shm, name).__doc__] == []


def test_the_parts_for_other_tools_exist_and_are_described():
    rows = re.findall(r"(?m)^\| `(shm\.\w+)` \| (.*)", API)
    parts = [
        getattr(import_module(home), name) for home, cell in rows for name in re.findall(r"`(\w+)`", cell)
    ]
    assert parts
    assert [part for part in parts if not part.__doc__] == []


def test_type_checkers_see_the_same_names():
    imported = {
        alias.asname: node.module
        for node in ast.walk(ast.parse(inspect.getsource(shm)))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("shm")
        for alias in node.names
    }
    assert imported == shm._HOMES


def test_importing_the_package_loads_nothing_else():
    code = "import shm, sys; print([name for name in sys.modules if name.startswith(('shm.', 'numpy'))])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_every_command_is_listed_and_has_a_function():
    assert set(re.findall(r"(?m)^\| `shm ([\w-]+)", PAGES["docs/reference/commands.md"])) == set(COMMANDS)
    assert {command.split("`")[1] for command, _, _ in API_ROWS} == set(COMMANDS)


@pytest.mark.parametrize(("name", "shown"), re.findall(r"`(?!help)(\w+)\(([^)]*)\)`", API))
def test_a_function_takes_the_arguments_shown_and_needs_no_others(name, shown):
    parameters = inspect.signature(getattr(shm, name)).parameters.values()
    arguments = {argument.split("=")[0].strip(" *") for argument in shown.split(",")}
    needed = {one.name for one in parameters if one.default is one.empty and one.kind != one.VAR_KEYWORD}
    assert needed <= arguments <= {one.name for one in parameters}


def test_results_have_the_fields_shown():
    for _, function, fields in API_ROWS:
        returned = inspect.signature(getattr(shm, re.search(r"\w+", function)[0])).return_annotation
        kind = typing.get_origin(returned) or returned
        assert set(re.findall(r"`(\w+)`", fields)) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}


def test_every_option_and_argument_has_help():
    parameters = [(name, one) for name, command in COMMANDS.items() for one in command.params]
    assert [(name, one.name) for name, one in parameters if not one.help] == []


def test_every_option_in_the_manual_exists():
    for_users = [text for page, text in PAGES.items() if "validation" not in page]
    shown = set(re.findall(r"`(--[a-z][\w-]+)", "\n".join(for_users)))
    options = [one for command in COMMANDS.values() for one in command.params]
    assert shown - {flag for one in options for flag in (*one.opts, *one.secondary_opts)} <= {"--help"}


def anchors(text):
    headings = re.findall(r"(?m)^#+ (.*)", prose(text))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, "CONTRIBUTING.md", "examples/README.md"])
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose((ROOT / page).read_text(encoding="utf-8"))):
        file, _, anchor = unquote(link).partition("#")
        target = (ROOT / page).parent / file if file else ROOT / page
        if not target.exists() or (anchor and anchor not in anchors(target.read_text(encoding="utf-8"))):
            broken.append(link)
    assert broken == []


BASE = tomllib.loads("""
name = "Base"
structure = { spans = [30], flexural_rigidity = 3e10, mass_per_length = 9000 }
lanes.east = { y = 0 }
vehicles.truck = { model = "rigid", axle_loads = [6e4, 1.2e5], axle_spacings = [4.5] }
sensors.A1 = { quantity = "acceleration", unit = "g", x = 4 }
sensors.midspan = { quantity = "strain", unit = "microstrain", x = 5, depth = 1 }
""")


@pytest.mark.parametrize("place", TOML)
def test_a_toml_block_is_valid(place):
    """A block with a name is a whole file. Any other replaces those tables of a small bridge."""
    tables = tomllib.loads(TOML[place])
    assert parse(tables if "name" in tables else BASE | tables).name


@pytest.mark.parametrize(
    "arguments",
    [line for page in PAGES for line in command_lines(page)],
    ids=lambda line: " ".join(line)[:60],
)
def test_a_command_line_parses(arguments):
    name, *rest = arguments
    if name not in ("--help", "--version"):
        assert COMMANDS[name].make_context(name, list(rest)).args == []
    ready = [word for word in rest if re.fullmatch(r"(models|ingest)/.*\.toml", word)]
    assert [word for word in ready if not (ROOT / word).is_file()] == []
