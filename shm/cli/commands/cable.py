from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from shm.cli.data_options import data_options
from shm.cli.options import AsJson, Units, UnitSystem, quantity, text_option
from shm.cli.output import print_result
from shm.errors import InputError

PANEL = "Judge"


@data_options
def command(
    reading: dict[str, Any],
    length: Annotated[str, text_option("VALUE", "The free length of the chord.")],
    mass_per_length: Annotated[str, text_option("VALUE", 'With sheath and grout, such as "60 kg/m".')],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A record of the stay, in place of --frequency.")
    ] = None,
    frequency: Annotated[
        list[str] | None, text_option("HZ,...", "Measured frequencies. Can be repeated.")
    ] = None,
    modes: Annotated[
        str | None, text_option("1,2,4", "Their mode numbers. Default: inferred from their spacing.")
    ] = None,
    flexural_rigidity: Annotated[
        str | None,
        text_option(
            "EI",
            "The bending stiffness, taken as uncertain by 25 %. Default: fitted to three or more "
            "modes. With fewer it is zero, and the interval allows for that of a solid steel bar.",
        ),
    ] = None,
    axial_rigidity: Annotated[
        str | None,
        text_option(
            "EA",
            "With --inclination, includes sag. It is taken as uncertain by 5 %. Default: sag is "
            "left out, and the interval allows for that of a level steel cable.",
        ),
    ] = None,
    inclination: Annotated[
        str | None, text_option("ANGLE", 'Above the horizontal, such as "35 deg".')
    ] = None,
    ends: Annotated[
        str,
        text_option(
            "pinned|clamped",
            "If unknown, the tension is the mean of the two, and the interval allows for both.",
        ),
    ] = "unknown",
    frequency_cov: Annotated[
        str, typer.Option(help="The standard deviation of a frequency. A larger misfit takes its place.")
    ] = "0.5 %",
    length_cov: Annotated[str, typer.Option(help="The standard deviation of the length.")] = "0.5 %",
    mass_cov: Annotated[str, typer.Option(help="The standard deviation of the mass.")] = "2 %",
    units: Units = UnitSystem.SI,
    as_json: AsJson = False,
) -> None:
    """Estimate a stay's tension, with its uncertainty, from its natural frequencies."""
    from shm.assess.stays.tension import cable_tension
    from shm.report.tables.cable import cable_tables

    if file and (frequency or modes):
        raise InputError("there are both a record and frequencies", "Give FILE, or --frequency and --modes.")
    frequencies = [
        quantity(part, "Hz", "--frequency") for text in frequency or () for part in text.split(",")
    ]
    try:
        numbers = [int(part) for part in modes.split(",")] if modes else None
    except ValueError:
        raise InputError(f"'{modes}' is not a list of numbers", "Write 1,2,4.", place="--modes") from None
    warnings: tuple[str, ...] = ()
    if file:
        from shm.assess.stays.picking import identify_stay_modes
        from shm.readers import read

        frequencies, warnings = identify_stay_modes(read(file, **reading))
    result = cable_tension(
        frequencies,
        length=quantity(length, "m", "--length"),
        mass_per_length=quantity(mass_per_length, "kg/m", "--mass-per-length"),
        modes=numbers,
        flexural_rigidity=quantity(flexural_rigidity, "N m^2", "--flexural-rigidity"),
        axial_rigidity=quantity(axial_rigidity, "N", "--axial-rigidity"),
        inclination=quantity(inclination, "rad", "--inclination"),
        ends=ends,
        frequency_cov=quantity(frequency_cov, "", "--frequency-cov"),
        length_cov=quantity(length_cov, "", "--length-cov"),
        mass_cov=quantity(mass_cov, "", "--mass-cov"),
    )
    result = replace(result, warnings=(*warnings, *result.warnings))
    print_result(result, as_json, lambda: cable_tables(result, units))
