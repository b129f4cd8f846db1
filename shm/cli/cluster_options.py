"""What the commands that spread their work share."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shm.errors import ShmError

if TYPE_CHECKING:
    from shm.fleet.outcomes import FleetResult

BridgeFiles = Annotated[
    list[Path],
    typer.Argument(metavar="BRIDGE...", help="Bridge files, or folders of them.", show_default=False),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler. Default: this machine's cores."),
]
WorkerCount = Annotated[
    int | None, typer.Option("--workers", min=1, max=256, help="Local processes. Default: one on each core.")
]
Force = Annotated[bool, typer.Option("--force", help="Also redo what is up to date. Leave it out to resume.")]
Checkpoint = Annotated[
    Path | None,
    typer.Option("--checkpoint", metavar="DIR", help="Keep finished batches here, and resume from them."),
]


@contextmanager
def resumable() -> Iterator[None]:
    """Stop in good order on SIGTERM, as on Ctrl-C, and say how to go on."""
    is_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if is_main else None
    try:
        yield
    except KeyboardInterrupt:
        raise ShmError(
            "Interrupted. Finished work is kept. To resume, run it again without --force."
        ) from None
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


def exit_if_failed(result: "FleetResult") -> None:
    """Name each bridge that failed, and exit with 2 if all of them had bad input, or else with 1."""
    for outcome in result.failed:
        named = "" if str(outcome.error).startswith(str(outcome.file)) else f"{outcome.file}: "
        print(f"Error: {named}{outcome.error}", file=sys.stderr)
    if result.failed:
        raise typer.Exit(2 if all(outcome.is_bad_input for outcome in result.failed) else 1)
