"""`shm init`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from shm.cli.data_options import data_options
from shm.cli.options import AsJson, split_names, text_option
from shm.cli.output import print_json, warn
from shm.errors import InputError

PANEL = "Start"


@data_options
def command(
    reading: dict[str, Any],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...", help="Data files or their folder, with any run log and sensor list."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", help="The bridge file to write. Default: bridge.toml.")
    ] = None,
    name: Annotated[str | None, typer.Option("--name", help="The bridge's name.")] = None,
    runs: Annotated[
        Path | None,
        text_option("FILE", "The run log, in CSV or Excel, if it is elsewhere or the folder has several."),
    ] = None,
    sensors: Annotated[
        Path | None, text_option("FILE", "The sensor list, or a logger's description.")
    ] = None,
    span: Annotated[
        str | None,
        text_option(
            "A,B",
            'The span, such as "22 ft 2 in", or the spans. With --width, it gives first guesses of '
            "stiffness and mass, with wide priors.",
        ),
    ] = None,
    width: Annotated[str | None, text_option("LENGTH", "The deck's width.")] = None,
    axle_loads: Annotated[
        str | None,
        text_option(
            "A,B", 'The axle loads of the first vehicle in the log, front first, such as "16,17,17 kip".'
        ),
    ] = None,
    axle_spacings: Annotated[
        str | None, text_option("A,B", 'The distances between those axles, such as "15,4 ft".')
    ] = None,
    lane: Annotated[
        list[str] | None,
        text_option(
            "NAME=Y",
            "A lane of the log, with the distance of the middle of the truck to the left of the centreline, "
            'such as "east=-6 ft". Repeat it for each lane.',
        ),
    ] = None,
    heading: Annotated[
        str | None,
        text_option("POINT", "The compass direction of +x, such as north. Default: that of the first run."),
    ] = None,
    jurisdiction: Annotated[
        str | None, text_option("NAME", "Whose codes apply: us, europe, japan, china or none.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a commented bridge file from data files, a run log and a sensor list. It never replaces one."""
    from shm.readers import write_bridge_file

    files = list(files or ())
    if out is None and (named := [file for file in files if file.suffix.lower() == ".toml"]):
        files.remove(out := named[0])  # `shm init mill-creek.toml` can only mean the file to write
    target = out or Path("bridge.toml")
    if target.is_dir():
        target /= "bridge.toml"
    if malformed := [text for text in lane or () if "=" not in text]:
        raise InputError(f"'{malformed[0]}' gives no position", 'Write it as "east=-6 ft".', place="--lane")
    warnings = write_bridge_file(
        target,
        *files,
        name=name,
        runs=runs,
        sensors=sensors,
        spans=split_names(span or ""),
        width=width,
        axle_loads=split_names(axle_loads or ""),
        axle_spacings=split_names(axle_spacings or ""),
        lanes=dict(text.rsplit("=", 1) for text in lane or ()),
        heading=heading,
        jurisdiction=jurisdiction,
        **reading,
    )
    if as_json:
        print_json({"file": target}, warnings)
        return
    warn(warnings)
    print(
        f"Wrote {target}. Correct what it marks as an EXAMPLE or a GUESS. Then try `shm model` and `shm "
        "impact`."
    )
