import time
from pathlib import Path
from typing import Annotated, Any

import typer

from shm.cli.data_options import data_options
from shm.cli.options import AsJson, BridgeFile, DataFolder, Seed
from shm.cli.output import print_json, warn
from shm.stopping import stop_on_signals

PANEL = "Operate"


@data_options
def command(
    bridge_file: BridgeFile,
    reading: dict[str, Any],
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE...", help="Data files to play.")] = None,
    simulate: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help='Play simulated data of this length, such as "1 h".'),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(metavar="TYPE|N", help="The source's type, or its number from 1. Default: the first."),
    ] = None,
    speed: Annotated[
        float, typer.Option(min=0, help="A multiple of real time. 0 is as fast as the source accepts.")
    ] = 1.0,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME|now", help="Move the data to start then. Default: their own time."),
    ] = None,
    seed: Seed = 0,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Play data files, or a simulated bridge, into one of a bridge's sources as a logger would.

    --simulate makes traffic, ambient vibration and noise from the bridge's
    model, at --rate (100 Hz by default). For a folder it writes growing CSV
    files. For SeedLink it is the server, on loopback.

    The monitor cannot tell replayed data from real data, so use a copy of the
    bridge file with its own store and source.
    """
    import shm
    from shm.playback.replay import records_of_files, replay
    from shm.playback.simulated import simulated_traffic
    from shm.times import SECOND, to_ns
    from shm.units import to_si

    if bool(files) == (simulate is not None):
        raise shm.InputError(
            "exactly one thing to play is needed", 'Give data files, or --simulate "10 min".'
        )
    bridge, now = shm.load(bridge_file, data), time.time_ns() // SECOND * SECOND
    start_ns = None if start is None else now if start == "now" else to_ns(start, bridge.timezone)
    if simulate is None:
        records = records_of_files(bridge, files or (), start_ns=start_ns, **reading)
    else:
        duration_s, rate = to_si(simulate, "s"), to_si(reading.get("rate", 100), "Hz")
        # Faster than real time, it starts early enough to end in the present.
        lead_s = int(min(duration_s, 1e9) * (1 - 1 / speed if speed > 1 else speed == 0))
        start_ns = now - lead_s * SECOND if start_ns is None else start_ns
        records = simulated_traffic(bridge, start_ns, duration_s=duration_s, rate_hz=rate, seed=seed)
    with stop_on_signals() as stop:
        played = replay(bridge, records, source=source, speed=speed, stop=stop)
    if as_json:
        print_json({"samples": played.samples, "source": played.source}, played.warnings)
    else:
        warn(played.warnings)
        print(f"Played {played.samples:,} samples into the {played.source} source.")
