import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from shm.cli.options import AsJson, BridgeFile, DataFolder
from shm.cli.output import print_json, warn
from shm.stopping import stop_on_signals

PANEL = "Operate"


def command(
    bridge_file: BridgeFile,
    once: Annotated[
        bool, typer.Option("--once", help="Take what the sources hold now, analyse it, alert and exit.")
    ] = False,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Ingest a bridge's sources, analyse each window and send alerts, until stopped.

    It logs to standard error, and stops on Ctrl-C or SIGTERM. A source or a
    destination that fails is only a warning. With --once, the exit status is 1
    if the store cannot be written.
    """
    with stop_on_signals() as stop:
        import shm
        from shm.alerts import describe
        from shm.monitor import run_monitor

        bridge = shm.load(bridge_file, data)
        # Else each of a packet's many short calls to SQLite could wait 5 ms for the analysis to yield.
        sys.setswitchinterval(sys.getswitchinterval() if once else 0.0005)
        with _logging(warnings=not once):
            summary = run_monitor(bridge, once=once, stop=stop)
    warnings = summary.warnings if once else ()
    if as_json:
        print_json(summary.to_dict(), warnings)
        return
    warn(warnings)
    print(f"Stored {summary.samples:,} new samples and analysed {summary.windows:,} windows.")
    for alert in summary.alerts:
        print(f"Alert {alert.id}, {alert.rule}: {describe(alert)}")
    if summary.undelivered:
        print(f"{summary.undelivered} messages are kept for the next run.")


class _LogLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        from shm.sources.secrets import redact

        text = "".join(letter if letter.isprintable() else " " for letter in redact(record.getMessage()))
        stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
        return f"{stamp} {'Warning: ' if record.levelno >= logging.WARNING else ''}{text}"


@contextmanager
def _logging(*, warnings: bool) -> Iterator[None]:
    log, handler = logging.getLogger("shm.monitor"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(_LogLines())
    handler.addFilter(lambda record: warnings or record.levelno < logging.WARNING)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
