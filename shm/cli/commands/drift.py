"""`shm drift`: change detection in a history of frequencies."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shm.cli.data_options import data_options
from shm.cli.options import AsJson
from shm.cli.output import print_json, print_table, warn
from shm.errors import InputError

if TYPE_CHECKING:
    from shm.modal import DriftResult

PANEL = "Judge"


@data_options
def command(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Times, a column of frequencies for each mode, and any temperatures, as in deck_temp.",
            show_default=False,
        ),
    ],
    baseline_until: Annotated[
        str,
        typer.Option(
            metavar="TIME",
            help="The end of the baseline, in which the bridge was sound. Write it year first, as "
            "2025-01-01. Without an offset it is in --timezone, or else UTC. A time in the hour when the "
            "clocks change needs an offset.",
        ),
    ],
    reading: dict[str, Any],
    false_alarms: Annotated[
        float, typer.Option(metavar="RATE", help="The most false alarms a year, on average.")
    ] = 0.5,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html", help="Write the control chart, and frequency against time and temperature."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Detect a change in a history of frequencies, with the weather's effect removed."""
    from shm.modal import detect_drift, history_from_columns
    from shm.readers import read_table
    from shm.times import to_ns

    rows = read_table(table, **reading)
    history = history_from_columns(rows.times_ns, rows.channels, source=str(table), warnings=rows.warnings)
    try:
        until_ns = to_ns(baseline_until, reading.get("timezone"))
    except InputError as error:
        error.place = "--baseline-until"
        raise
    result = detect_drift(history, until_ns, false_alarms_per_year=false_alarms)
    if plot is not None:
        from shm.report.figures.drift import drift_plates
        from shm.report.page import write_plates

        write_plates(plot, f"Drift in {table.name}", drift_plates(result), result.warnings)
    if as_json:
        print_json(result.to_dict(), result.warnings)
    else:
        warn(result.warnings)
        _print_tables(result)


def _print_tables(result: "DriftResult") -> None:
    summary = result.to_dict()
    temperature = summary["reference_temperature_c"]
    print_table(
        f"Baseline, until {summary['baseline_until']}",
        [
            "Mode",
            "Hz" if temperature is None else f"Hz at {temperature:g} °C",
            "Scatter, %",
            "Detectable loss, %",
        ],
        [
            (
                name,
                f"{m['reference_hz']:#.5g}",
                f"{100 * m['residual_sd']:.2f}",
                f"{100 * m['detectable_loss']:.2f}",
            )
            for name, m in summary["modes"].items()
        ],
    )
    days = math.ceil(result.detection_time_s / 86400)
    print(
        f"A sudden loss of that size in one mode, or of {100 * result.detectable_common_loss:.2f} % in all, "
        f"is found within {days} days nine times in ten."
    )
    rate = f"at most {summary['false_alarms_per_year']:g} false alarms a year"
    if not result.alarms:
        print(f"No alarms ({rate}).")
        return
    print_table(
        f"Alarms ({rate})",
        [
            "Change began",
            "Over, days",
            "Raised",
            "Ended",
            *(f"Step in {name}, %" for name in summary["modes"]),
        ],
        [
            (
                alarm["onset"],
                f"{alarm['build_up_s'] / 86400:.0f}",
                alarm["start"],
                alarm["end"] or "still raised",
                *(
                    f"{100 * alarm['shifts'][n]:+.2f} ± {100 * alarm['shifts_sd'][n]:.2f}"
                    if n in alarm["shifts"]
                    else "–"
                    for n in summary["modes"]
                ),
            )
            for alarm in summary["alarms"]
        ],
    )
