from pathlib import Path
from typing import Annotated

import typer

from shm.cli.options import AsJson, BridgeFile, DataFolder, Units, UnitSystem, text_option
from shm.cli.output import print_json, warn

PANEL = "Operate"


def command(
    bridge_file: BridgeFile,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.", show_default=False)],
    month: Annotated[
        str | None, text_option("YYYY-MM", "The month to report on. Default: that of the newest sample.")
    ] = None,
    since: Annotated[
        str | None, text_option("TIME", "The start of another period. Default: 30 days before --until.")
    ] = None,
    until: Annotated[str | None, text_option("TIME", "The end of that period. Default: now.")] = None,
    units: Units = UnitSystem.SI,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """An owner's report on a month or any period of monitoring, as one offline page."""
    import shm
    from shm.report.owner.report import write_owner_report
    from shm.report.owner.review import STATES

    bridge = shm.load(bridge_file, data)
    report = write_owner_report(bridge, out, since=since, until=until, month=month, units=units.value)
    if as_json:
        print_json({"file": out, **report.to_dict()}, report.warnings)
        return
    warn(report.warnings)
    print(f"{bridge.name}: {STATES[report.state]}.", *report.figures["findings"], f"Wrote {out}.", sep="\n")
