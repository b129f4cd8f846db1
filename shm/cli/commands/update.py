"""`shm update`: the main job."""

from pathlib import Path
from typing import Annotated

import typer

from shm.cli.options import AsJson, BridgeFile, DataFolder, FileUnits, Seed
from shm.cli.output import print_json, print_tables, progress, warn

PANEL = "Judge"


def command(
    bridge_file: BridgeFile,
    out: Annotated[
        Path, typer.Option(help="The folder for report.html, its tables, posterior.nc and result.json.")
    ] = Path("out"),
    data: DataFolder = None,
    baseline: Annotated[
        Path | None, typer.Option(help="An earlier posterior.nc: look only for a loss of stiffness since.")
    ] = None,
    draws: Annotated[int, typer.Option(min=10, max=100_000, help="Draws in each of four chains.")] = 500,
    seed: Seed = 0,
    units: FileUnits = None,
    as_json: AsJson = False,
) -> None:
    """Update the model against a load test, and write a report of measured against predicted."""
    from shm.config import load
    from shm.files import check_writable

    bridge = load(bridge_file, data)
    check_writable(out)
    system = units or bridge.report.units

    from shm.assess.rating.rate import rate_bridge
    from shm.criteria import chosen_criteria
    from shm.report.update.tables import summary_tables
    from shm.updating.stages import share_done
    from shm.updating.update import update

    # A misspelt criterion, or a section that cannot be rated, should not wait for the report to fail.
    chosen_criteria((), bridge.assess)
    if bridge.rating and baseline is None:
        rate_bridge(bridge)
    with progress(share_done) as show:
        result = update(bridge, seed=seed, draws=draws, baseline=baseline, progress=show)
        show("Writing the report", 0.0)
        result.write(out, units=system, tables=True)
    if as_json:
        print_json(result.to_dict(), result.warnings)
        return
    print_tables(summary_tables(result, system))
    print(*(finding.text for finding in result.findings if finding.topic == "undetermined"), sep="\n")
    warn(reversed(result.warnings))  # the gravest last, where the eye rests
    print(f"Report: {out / 'report.html'}")
