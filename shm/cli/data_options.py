"""The options of every command that reads a data file."""

import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shm.cli.options import split_names

if TYPE_CHECKING:
    from shm.config import Bridge
    from shm.records import Record

DataPath = Annotated[Path, typer.Argument(metavar="FILE", help="The data file.", show_default=False)]
SensorsFile = Annotated[
    Path | None,
    typer.Option("--bridge", metavar="BRIDGE", help="A bridge file, for its sensors and its assess table."),
]

# Each keyword of `shm.read`, with its placeholder and its help.
_OPTIONS = {
    "channels": ("A,B", "The channels to read, in this order and in any letter case. Default: all."),
    "rate": ("HZ", "The sample rate. If the file gives one too, the two must agree within 0.5 %."),
    "unit": (
        "UNIT",
        "The channels' unit, such as g. It replaces the file's, with a warning. If it suits some channels, "
        "those that measure something else keep their own.",
    ),
    "timezone": (
        "ZONE",
        "The time zone of times that state none, such as Europe/Berlin or UTC+01:00. Default: the bridge "
        "file's, or else UTC.",
    ),
    "time_column": ("NAME", "The column of times. 'none' ignores the file's times and uses --rate."),
    "date_order": ("dmy|mdy|ymd", "How to read a date such as 01/02/2024."),
    "decimal": (".|,", "The decimal mark, for numbers such as 1,234."),
    "encoding": ("NAME", "The encoding of text that is not UTF-8 or UTF-16, such as cp1251."),
    "sheet": (
        "NAME",
        "The sheet of a workbook, file in a zip, group of a TDMS or HDF5 file, or MATLAB variable.",
    ),
    "missing": ("A,B", "Further numbers or words that mark a missing sample in a table, such as -1,lost."),
    "stationxml": ("FILE", "The StationXML file with the sensitivities of seismic channels."),
}
_LISTS = ("channels", "missing")


def data_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options. Its parameter `reading` gets those given, as keywords of `read`."""
    signature = inspect.signature(command)
    own = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                str | None, typer.Option(metavar=metavar, help=text, rich_help_panel="Reading the file")
            ],
        )
        for name, (metavar, text) in _OPTIONS.items()
    ]

    @functools.wraps(command)
    def with_reading(**arguments: Any) -> None:
        given = {name: value for name in _OPTIONS if (value := arguments.pop(name, None)) is not None}
        for name in given.keys() & _LISTS:
            given[name] = split_names(given[name])
        command(**arguments, reading=given)

    with_reading.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
    with_reading.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
    return with_reading


def pieces(file: Path, reading: dict[str, Any], bridge: "Bridge | None") -> Iterable["Record"]:
    """A data file piece by piece: its channels, or a bridge's sensors."""
    from shm.readers import map_sensors, read_chunks

    if bridge is None:
        return read_chunks(file, **reading)
    in_its_zone: dict[str, Any] = {"timezone": bridge.timezone} | reading
    return (map_sensors(bridge, piece) for piece in read_chunks(file, **in_its_zone))
