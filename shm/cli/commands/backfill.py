"""`shm backfill`."""

from typing import Annotated

import typer

from shm.cli.cluster_options import BridgeFiles, Force, Scheduler, WorkerCount, exit_if_failed, resumable
from shm.cli.options import AsJson, DataFolder
from shm.cli.output import print_json, print_table, progress, warn

PANEL = "Operate"


def command(
    bridge_files: BridgeFiles,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only windows from this time, such as 2026-05-01.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Only windows before this time.")] = None,
    force: Force = False,
    scheduler: Scheduler = None,
    workers: WorkerCount = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Take in the archives of many bridges and analyse them again. Run it again to resume.

    A time with no zone is in the bridge's.

    Each bridge ends as done, unchanged, skipped or failed. The exit status is 0
    if none failed, 2 if every failure was bad input, and otherwise 1. --json
    prints every bridge's outcome, whatever the status.
    """
    with resumable(), progress() as show:
        from shm.fleet.backfill import backfill

        result = backfill(
            bridge_files,
            since=since,
            until=until,
            force=force,
            data=data,
            scheduler=scheduler,
            workers=workers,
            progress=show,
        )
    if as_json:
        print_json(result.to_dict(), result.warnings)
    else:
        rows = [
            (
                outcome.name or str(outcome.file),
                outcome.state,
                *(f"{n:,}" for n in (outcome.samples, outcome.windows, outcome.alerts)),
            )
            for outcome in result.bridges
        ]
        print_table("Backfill", ("Bridge", "State", "New samples", "Windows analysed", "New alerts"), rows)
        warn(result.warnings)
    exit_if_failed(result)
