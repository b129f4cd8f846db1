"""`shm trains`: a railway deck's acceleration over trains and speeds."""

from typing import Annotated

import typer

from shm.cli.options import (
    AsJson,
    BridgeFile,
    DataFolder,
    FileUnits,
    Plot,
    PosteriorFile,
    Seed,
    Tables,
    split_names,
    text_option,
)
from shm.cli.output import print_json, print_tables, progress, warn

PANEL = "Judge"


def command(
    bridge_file: BridgeFile,
    posterior: PosteriorFile = None,
    train: Annotated[
        list[str] | None,
        text_option(
            "NAME",
            "Such as HSLM-A (all ten), HSLM-A3, AVE, Fatigue1 or a vehicle of the file. Can be "
            "repeated. Default: railway.trains, or HSLM-A and the file's own trains.",
        ),
    ] = None,
    line_speed: Annotated[
        str | None, text_option("SPEED", 'The line speed to check, such as "250 km/h".')
    ] = None,
    speed: Annotated[
        list[str] | None,
        text_option(
            "SPEED",
            'Give the peak of each train over these speeds, such as "144:360:2 km/h". They do not '
            "limit the search for the highest speed. Default: up to the design speed.",
        ),
    ] = None,
    ballast: Annotated[
        bool | None,
        typer.Option(
            "--ballast/--no-ballast",
            help="The limit is 3.5 m/s² with ballast and 5 m/s² without. Default: the file's, or ballast.",
            show_default=False,
        ),
    ] = None,
    damping: Annotated[
        str | None,
        text_option("CHOICE", 'code, structure or a ratio such as "1 %". Default: measured, or the code\'s.'),
    ] = None,
    track_defects: Annotated[
        str | None,
        text_option(
            "CHOICE",
            "well_kept, standard, none, or a factor on the accelerations. Default: the file's, or well_kept.",
        ),
    ] = None,
    lane: Annotated[str | None, text_option("NAME", "Load only this track. Default: each in turn.")] = None,
    modes: Annotated[
        int | None, typer.Option(min=1, help="How many modes to keep. Default: all to the code's cut-off.")
    ] = None,
    seed: Seed = 0,
    plot: Plot = None,
    tables: Tables = None,
    data: DataFolder = None,
    units: FileUnits = None,
    as_json: AsJson = False,
) -> None:
    """Check a railway deck's acceleration under trains, and find the highest line speed within the limit."""
    import textwrap

    from shm.assess.railway.envelope import assess_railway
    from shm.config import load
    from shm.report.tables.csv_files import write_tables
    from shm.report.tables.railway import railway_basis, railway_headline, railway_sentences, railway_tables

    bridge = load(bridge_file, data)
    with progress() as show:
        result = assess_railway(
            bridge,
            posterior,
            trains=[
                name
                for text in train or ()
                for name in ([text] if text in bridge.vehicles else split_names(text))
            ],
            speed=speed or (),
            line_speed=line_speed,
            lane=lane,
            ballast=ballast,
            damping=damping,
            track_defects=track_defects,
            modes=modes,
            seed=seed,
            progress=show,
        )
    system = units or bridge.report.units
    verdict = " ".join([f"{railway_headline(result, system)}.", *railway_sentences(result, system)])
    basis = " ".join(railway_basis(result))
    if plot:
        from shm.report.figures.railway import railway_plates
        from shm.report.page import write_plates

        write_plates(
            plot, f"{bridge.name}: trains", railway_plates(result, system), [verdict, basis, *result.warnings]
        )
    if tables:
        write_tables(tables, railway_tables(result, system))
    if as_json:
        print_json(result.to_dict(), result.warnings)
        return
    print_tables(railway_tables(result, system))
    print(textwrap.fill(basis, 110), textwrap.fill(verdict, 110), sep="\n\n")
    warn(result.warnings)
