"""`shm modes`: operational modal analysis."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shm.cli.data_options import data_options
from shm.cli.options import AsJson, DataFolder, quantity
from shm.cli.output import print_json, print_table, warn
from shm.errors import InputError, listed

if TYPE_CHECKING:
    from shm.config import Bridge
    from shm.modal import ModalResult
    from shm.records import Record

PANEL = "Measure"


class Excitation(StrEnum):
    AUTO = "auto"
    AMBIENT = "ambient"
    TRANSIENT = "transient"


class IdentificationMethod(StrEnum):
    SSI = "ssi"
    EFDD = "efdd"
    FDD = "fdd"


@data_options
def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Data files, or one bridge file.", show_default=False),
    ],
    reading: dict[str, Any],
    data: DataFolder = None,
    fmin: Annotated[
        str | None, typer.Option(metavar="HZ", help="The lowest frequency to search. Default: 0.03.")
    ] = None,
    fmax: Annotated[
        str | None,
        typer.Option(
            metavar="HZ",
            help="The highest frequency to search. Default: 100. At most 0.45 of the sample rate.",
        ),
    ] = None,
    excitation: Annotated[
        Excitation,
        typer.Option(
            help="ambient uses whole records, and transient the free vibration after a crossing or an "
            "impact. auto decides for each record."
        ),
    ] = Excitation.AUTO,
    method: Annotated[
        IdentificationMethod,
        typer.Option(
            help="ssi is stochastic subspace identification. efdd and fdd (frequency domain decomposition) "
            "are cross-checks, and give no standard deviations."
        ),
    ] = IdentificationMethod.SSI,
    why: Annotated[
        str | None,
        typer.Option(
            metavar="HZ",
            help="Say why the poles within 3 % of this frequency were rejected ('rejected' in the JSON).",
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html", help="Write the stabilisation diagram, the shapes and the MAC matrix."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Identify modes from ambient vibration, crossings or impacts."""
    from shm.modal import identify_modes

    low, high, asked = _hertz(fmin, "--fmin"), _hertz(fmax, "--fmax"), _hertz(why, "--why")
    if asked == 0:
        raise InputError("no mode has a frequency of zero", "Give the one that you expect.", place="--why")
    records, kinds, positions, notes = _read(files, data, reading)
    kinds = kinds if excitation is Excitation.AUTO else [excitation.value] * len(records)
    result = identify_modes(records, fmin=low, fmax=high, excitation=kinds, method=method.value)  # type: ignore[arg-type]
    if files[0].suffix.lower() == ".toml":
        from shm.config import load
        from shm.crossings.gauges.edge_modes import with_edge_modes_marked

        result = with_edge_modes_marked(load(files[0], data), result)
    warnings = [
        *dict.fromkeys(warning for record in records for warning in record.warnings),
        *notes,
        *result.warnings,
    ]
    if plot is not None:
        from shm.report.figures.modal import modal_plates
        from shm.report.page import write_plates

        title = f"Modes of {files[0].name}" + (f" and {len(files) - 1} more" if len(files) > 1 else "")
        write_plates(plot, title, modal_plates(result, positions), warnings)
    if as_json:
        reasons = {} if asked is None else {"rejected": result.reasons_near(asked)}
        print_json(result.to_dict() | reasons, warnings)
        return
    warn(warnings)
    _print_modes(result)
    if asked is not None:
        rows = [(reason, str(count)) for reason, count in result.reasons_near(asked).items()]
        print_table(
            f"Rejected poles within 3 % of {asked:g} Hz", ["Reason", "Poles"], rows or [("none", "0")]
        )


def _hertz(text: str | None, option: str) -> float | None:
    value = quantity(text, "Hz", option)
    if value is not None and value < 0:
        raise InputError("a frequency cannot be negative", "Give it in hertz.", place=option)
    return value


def _read(
    files: list[Path], data: Path | None, reading: dict[str, Any]
) -> tuple[list["Record"], list[str], dict[str, float], list[str]]:
    """The records, what excited each, the places of those channels that have one, and what was left out."""
    from shm.readers import read

    if not any(file.suffix.lower() == ".toml" for file in files):
        return (
            [read(data / file if data else file, **reading) for file in files],
            ["auto"] * len(files),
            {},
            [],
        )
    if len(files) > 1:
        raise InputError("a bridge file comes with other files", "Give data files, or one bridge file alone.")
    if unused := sorted(reading.keys() - {"channels"}):
        cause = f"--{unused[0].replace('_', '-')} is for data files"
        raise InputError(cause, "Leave it out: the bridge file says how its files are read.", file=files[0])
    from shm.config.loading import load

    bridge = load(files[0], data)
    if not bridge.data_files:
        raise InputError("there are no [[runs]] or [[records]]", "Add one for each data file.", file=files[0])
    positions = {name: sensor.x for name, sensor in bridge.sensors.items() if sensor.x is not None}
    records, kinds, notes = _of_bridge(bridge, reading.get("channels", ()))
    return records, kinds, positions, notes


def _of_bridge(bridge: "Bridge", wanted: Sequence[str]) -> tuple[list["Record"], list[str], list[str]]:
    """The records that `shm update` takes, or all of them where it would have none."""
    from shm.crossings import ImpactResult
    from shm.readers.headings import require_name
    from shm.updating.footfall_runs import read_footfall_runs
    from shm.updating.impact import measure_records
    from shm.updating.measurements import modal_records, read_files

    runs, ambient = read_files(bridge)
    footfall, notes = read_footfall_runs(bridge)
    channels = [require_name(name, list(bridge.sensors), "sensor") for name in wanted]
    try:
        impact = measure_records(bridge, runs) if runs else ImpactResult((), (), ())
        records, kinds = modal_records(bridge, runs, ambient, impact, channels, footfall)
        why = "no record or unflagged calibration run holds a vertical sensor"
    except InputError as error:
        records, why = [], error.cause
    if not records and not (runs or ambient):
        remedy = "Record until the deck is still again, or add an ambient record."
        raise InputError("no calibration run with people shows a free decay", remedy, file=bridge.path)
    if not records:
        every = [record.select(channels or record.names) for record in (*runs, *ambient)]
        note = f"Every run and sensor is used, though `shm update` would take none: {why}."
        return every, ["transient"] * len(runs) + ["auto"] * len(ambient), [note]
    if unused := [Path(run.file).name for run in impact.runs if run.role != "calibration" or run.flagged]:
        notes.append(f"Validation runs and flagged runs are left out, as in `shm update`: {listed(unused)}.")
    used = {name for record in records for name in record.names}
    held = dict.fromkeys(name for record in (*runs, *ambient) for name in record.names if name not in used)
    if sideways := [name for name in held if bridge.sensors[name].direction != "vertical" and not channels]:
        notes.append(f"Horizontal sensors are left out, unless --channels names them: {listed(sideways)}.")
    return records, list(kinds), notes


def _print_modes(result: "ModalResult") -> None:
    from shm.report.display import number

    rows = [
        (
            str(index),
            f"{mode.frequency_hz:#.5g}",
            number(mode.frequency_sd_hz, 2),
            number(100 * mode.damping_ratio),
            number(100 * mode.damping_sd, 2),
            mode.method + ", local" * mode.local,
        )
        for index, mode in enumerate(result.modes, start=1)
    ]
    if rows:
        print_table("Modes", ["Mode", "Frequency, Hz", "sd", "Damping, %", "sd", "Method"], rows)
    else:
        print("No modes.")
