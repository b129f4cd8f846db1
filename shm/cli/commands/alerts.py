from typing import Annotated

import typer

from shm.cli.options import AsJson, BridgeFile, DataFolder
from shm.cli.output import print_json, print_table

PANEL = "Operate"


def command(
    bridge_file: BridgeFile,
    only_open: Annotated[bool, typer.Option("--open", help="Only alerts that have not cleared.")] = False,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only alerts that start at or after this time.")
    ] = None,
    acknowledge: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Mark this alert as seen. Repeat it for several.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="The name to record with --acknowledge.")
    ] = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """List the alerts, or acknowledge one."""
    import shm
    from shm.alerts import describe
    from shm.monitor import acknowledge_alert, read_alerts, read_status
    from shm.store import store_folder
    from shm.times import local, to_ns

    bridge = shm.load(bridge_file, data)
    since_ns = None if since is None else to_ns(since, bridge.timezone)
    for alert_id in acknowledge or ():
        acknowledge_alert(bridge, alert_id, by=by)
    alerts = read_alerts(bridge, since_ns=since_ns, only_open=only_open)
    # An empty log of a bridge that was never monitored is no good news.
    warnings = () if store_folder(bridge).is_dir() else read_status(bridge).warnings
    if as_json:
        print_json({"alerts": [alert.to_dict() for alert in alerts]}, warnings)
    elif alerts:
        rows = [
            [a.id, local(a.start_ns, bridge.timezone), a.rule, a.state, a.severity, describe(a)]
            for a in alerts
        ]
        for row, alert in zip(rows, alerts, strict=True):
            row[3] += ", acknowledged" * (alert.state == "cleared" and alert.acknowledged_ns is not None)
        print_table(bridge.name, ["Id", "Start", "Rule", "State", "Severity", "What happened"], rows)
        for rule, action in dict.fromkeys((a.rule, a.action) for a in alerts if a.cleared_ns is None):
            print(f"{rule}: {action}")
    else:
        print(*warnings or ["There are no alerts."])
