"""`shm footbridge`: vibration under people, and the damper that cures it."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shm.cli.data_options import data_options
from shm.cli.options import (
    AsJson,
    BridgeFile,
    DataFolder,
    FileUnits,
    Plot,
    PosteriorFile,
    Tables,
    quantity,
    text_option,
)
from shm.cli.output import print_json, print_tables, warn
from shm.errors import InputError

if TYPE_CHECKING:
    from shm.config import Bridge
    from shm.modal import FrequencyHistory

PANEL = "Judge"


@data_options
def command(
    bridge_file: BridgeFile,
    reading: dict[str, Any],
    posterior: PosteriorFile = None,
    density: Annotated[
        list[float] | None,
        text_option("N", "People per m². Can be repeated. Default: each guide's traffic classes."),
    ] = None,
    method: Annotated[
        list[str] | None,
        text_option(
            "NAME",
            "hivoss, hivoss_spectral, setra, uk_crowd, uk_walking or uk_jogging. "
            "Can be repeated. Default: all six.",
        ),
    ] = None,
    comfort_class: Annotated[
        int | None,
        text_option(
            "N",
            "The HiVoSS and Sétra class to meet: 1 (the most comfortable), 2 or 3. Default: 2. "
            "Sétra's lateral cap applies in every class.",
        ),
    ] = None,
    width: Annotated[
        str | None, text_option("LENGTH", "The walkway's width. Default: assess.walkway_width.")
    ] = None,
    crowd_mass: Annotated[
        bool | None,
        typer.Option(
            "--crowd-mass/--no-crowd-mass",
            help="Whether the crowd's mass, at 70 kg a person, is added to the deck. Default: where it "
            "is over 5 % of the modal mass, or a damper acts. The UK annex never adds it.",
            show_default=False,
        ),
    ] = None,
    damper_mass_ratio: Annotated[
        str | None,
        text_option(
            "SHARE",
            "Give the damper this share of the modal mass, such as 0.02. "
            "Default: the lightest that meets the limits.",
        ),
    ] = None,
    frequency_range: Annotated[
        list[str] | None,
        text_option(
            "LOW:HIGH",
            'The range of a frequency through the seasons, such as "1.75:1.85 Hz". It applies to the '
            "modes inside it, or else the nearest. Can be repeated. Default: ±5 %, or the model's "
            "interval if that is wider.",
        ),
    ] = None,
    history: Annotated[
        Path | None,
        text_option(
            "TABLE",
            "Take those ranges from the middle 98 % of a table of frequencies, as `shm drift` "
            "reads it. It should be of the deck without dampers.",
        ),
    ] = None,
    monitored: Annotated[
        bool, typer.Option("--monitored", help="Take those ranges from the monitor's store.")
    ] = False,
    plot: Plot = None,
    tables: Tables = None,
    data: DataFolder = None,
    units: FileUnits = None,
    as_json: AsJson = False,
) -> None:
    """Predict comfort and lateral lock-in under walkers, joggers and crowds, and size tuned mass dampers.

    An option overrides the bridge file's key. The defaults apply where neither is given.
    """
    from shm.assess.footbridge import assess_footbridge
    from shm.config import load
    from shm.report.tables.csv_files import write_tables
    from shm.report.tables.footbridge import footbridge_sentences, footbridge_tables

    if history and monitored:
        raise InputError("--history and --monitored both give the frequencies", "Keep one.")
    if reading and not history:
        option = f"--{next(iter(reading)).replace('_', '-')}"
        raise InputError(
            f"{option} says how to read a history, and there is none", "Remove it, or add --history."
        )
    bridge = load(bridge_file, data)
    result = assess_footbridge(
        bridge,
        posterior,
        densities=density or (),
        methods=method or (),
        comfort_class=comfort_class,
        width=quantity(width, "m", "--width"),
        crowd_mass=crowd_mass,
        damper_mass_ratio=quantity(damper_mass_ratio, "", "--damper-mass-ratio"),
        frequency_ranges=[_ends(text) for text in frequency_range or ()],
        history=_stored(bridge) if monitored else _read(history, reading) if history else None,
    )
    system = units or bridge.report.units
    if plot:
        from shm.report.figures.footbridge import footbridge_plates
        from shm.report.page import write_plates

        notices = [*result.warnings, *footbridge_sentences(result)]
        write_plates(
            plot, f"{bridge.name}: vibration under people", footbridge_plates(result, system), notices
        )
    if tables:
        write_tables(tables, footbridge_tables(result, system))
    if as_json:
        print_json(result.to_dict(), result.warnings)
        return
    print_tables(footbridge_tables(result, system))
    print(*footbridge_sentences(result), sep="\n")
    warn(result.warnings)


def _ends(text: str) -> list[float]:
    ends = re.split(r"\s*(?::|\.\.|–|-|\bto\b)\s*", text.strip())
    if len(ends) != 2 or not all(ends):
        remedy = 'Write its two ends, such as "1.75:1.85 Hz".'
        raise InputError(f"'{text}' is not a range", remedy, place="--frequency-range")
    return [quantity(end, "Hz", "--frequency-range") for end in ends]


def _read(table: Path, reading: dict[str, Any]) -> "FrequencyHistory":
    from shm.modal import history_from_columns
    from shm.readers import read_table

    rows = read_table(table, **reading)
    return history_from_columns(rows.times_ns, rows.channels, source=str(table))


def _stored(bridge: "Bridge") -> "FrequencyHistory":
    import numpy as np

    from shm.modal import FrequencyHistory
    from shm.store import open_store

    with open_store(bridge) as store:
        modes = store.history.modes()
    if not modes:
        remedy = "Let the monitor run for longer, or give --frequency-range."
        raise InputError("the monitor has tracked no mode yet", remedy, file=bridge.path)
    times = np.unique(np.concatenate([mode["start_ns"] for mode in modes.values()]))
    columns = {label: np.full(len(times), np.nan) for label in modes}
    for label, mode in modes.items():
        columns[label][np.searchsorted(times, mode["start_ns"])] = mode["frequency_hz"]
    return FrequencyHistory(times, columns)
