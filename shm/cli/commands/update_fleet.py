"""`shm update-fleet`."""

from pathlib import Path
from typing import Annotated

import typer

from shm.cli.cluster_options import BridgeFiles, Force, Scheduler, WorkerCount, exit_if_failed, resumable
from shm.cli.options import AsJson, DataFolder, Seed, Units, UnitSystem
from shm.cli.output import print_json, print_table, progress, warn

PANEL = "Operate"
_ANSWERS = {True: "yes", False: "NO", None: ""}


def command(
    bridge_files: BridgeFiles,
    out: Annotated[Path, typer.Option(help="Each bridge's results go to a folder in this one.")] = Path(
        "out"
    ),
    draws: Annotated[
        int, typer.Option(min=10, max=100_000, help="Posterior draws, as for shm update.")
    ] = 500,
    force: Force = False,
    scheduler: Scheduler = None,
    workers: WorkerCount = None,
    data: DataFolder = None,
    seed: Seed = 0,
    units: Units = UnitSystem.SI,
    as_json: AsJson = False,
) -> None:
    """Update the models of many bridges, except those whose inputs are unchanged.

    Each bridge's results go to a folder named after its file, or after its
    folder if the file is bridge.toml.

    Each bridge ends as done, unchanged, skipped or failed. The exit status is 0
    if none failed, 2 if every failure was bad input, and otherwise 1. --json
    prints every bridge's outcome, whatever the status.
    """
    with resumable(), progress() as show:
        from shm.fleet.updates import update_fleet

        result = update_fleet(
            bridge_files,
            out,
            seed=seed,
            draws=draws,
            units=units.value,
            force=force,
            data=data,
            scheduler=scheduler,
            workers=workers,
            progress=show,
        )
    if as_json:
        print_json(result.to_dict(), result.warnings)
    else:
        warn(result.warnings)
        rows = [
            (
                outcome.name or str(outcome.file),
                outcome.state,
                _ANSWERS[outcome.converged],
                _ANSWERS[outcome.explains_data],
                str(outcome.folder / "report.html") if outcome.folder else "",
            )
            for outcome in result.bridges
        ]
        print_table("Model updates", ("Bridge", "State", "Converged", "Explains the data", "Report"), rows)
    exit_if_failed(result)
