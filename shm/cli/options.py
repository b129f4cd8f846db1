"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from shm.errors import InputError


class UnitSystem(StrEnum):
    SI = "si"
    US = "us"


BridgeFile = Annotated[Path, typer.Argument(metavar="BRIDGE", help="The bridge file.", show_default=False)]
DataFolder = Annotated[
    Path | None, typer.Option("--data", help="Where the data files are. Default: beside the bridge file.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI, and nothing else.")]
Seed = Annotated[int, typer.Option("--seed", min=0, help="The same seed gives the same result.")]
Units = Annotated[UnitSystem, typer.Option("--units", help="Units of the printed tables.")]
FileUnits = Annotated[
    UnitSystem | None, typer.Option("--units", help="Units of the tables. Default: the bridge file's, or si.")
]
PosteriorFile = Annotated[
    Path | None,
    typer.Option("--posterior", metavar="FILE", help="The posterior.nc of `shm update`, or its folder."),
]
Tables = Annotated[Path | None, typer.Option("--tables", metavar="DIR", help="Also write the tables as CSV.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write the figures to this page.")]


def text_option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def quantity(text: str | None, si_unit: str, option: str) -> Any:
    """An option's value in SI, or None if it was not given."""
    from shm.units import to_si

    try:
        return None if text is None else to_si(text, si_unit)
    except InputError as error:
        error.place = option
        raise


def split_names(text: str) -> list[str]:
    """The items of `A,B`. One that holds a comma goes in double quotes."""
    import csv

    return [item.strip() for item in next(csv.reader([text], skipinitialspace=True), []) if item.strip()]
