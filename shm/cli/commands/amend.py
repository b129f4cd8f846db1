from typing import Annotated

import typer

from shm.cli.options import AsJson, BridgeFile, DataFolder, split_names, text_option
from shm.cli.output import print_json, warn

PANEL = "Operate"


def command(
    bridge_file: BridgeFile,
    remove: Annotated[bool, typer.Option("--remove", help="Delete the samples permanently.")] = False,
    shift: Annotated[str | None, text_option("TIME", 'Move the samples in time, such as by "-1 h".')] = None,
    relearn: Annotated[
        bool,
        typer.Option(
            "--relearn", help="Forget the sensors' usual level, noise and rate, and learn them again."
        ),
    ] = False,
    start: Annotated[
        str | None, text_option("TIME", "The start of the range, as the samples are stamped.")
    ] = None,
    end: Annotated[str | None, text_option("TIME", "The end of the range, which is left out.")] = None,
    sensors: Annotated[
        str | None, typer.Option(metavar="A,B", help="The sensors to change. Default: all.")
    ] = None,
    quarantined: Annotated[
        bool, typer.Option("--quarantined", help="Act on quarantined samples. --shift restores them.")
    ] = False,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Make the change. Without this, samples are only counted.")
    ] = False,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Remove or re-time bad samples, or accept a sensor that has changed. Stop the monitor first.

    --remove and --shift need both --start and --end, except with --quarantined.
    A shift moves at most 50 million samples, and changes nothing if any would
    land on other values.
    """
    import shm
    from shm.monitor.amendments import amend

    bridge = shm.load(bridge_file, data)
    names = None if sensors is None else [sensors] if sensors in bridge.sensors else split_names(sensors)
    result = amend(
        bridge,
        remove=remove,
        shift=shift,
        relearn=relearn,
        start=start,
        end=end,
        sensors=names,
        quarantined=quarantined,
        confirm=confirm,
    )
    if as_json:
        print_json(result.to_dict(), result.warnings)
        return
    for name, count in result.samples.items():
        what = "its usual level, noise and rate" if relearn else f"{count:,} samples"
        verb = "reset" if relearn else "removed" if remove else "moved"
        print(f"{name}: {what} {verb if result.is_done else f'would be {verb}'}.")
    warn(result.warnings)
    if result.is_done and not relearn:
        print("The monitor analyses their windows again when it next runs.")
