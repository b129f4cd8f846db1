from pathlib import Path
from typing import Annotated

import typer

from shm.cli.options import AsJson, BridgeFile, DataFolder, split_names
from shm.cli.output import print_json, warn

PANEL = "Operate"


def command(
    bridge_file: BridgeFile,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Ends in .csv, .parquet or .mseed.", show_default=False)
    ],
    what: Annotated[
        str, typer.Option(help="waveforms, windows, modes, crossings, alerts, gaps or conflicts.")
    ] = "waveforms",
    sensors: Annotated[
        str | None, typer.Option(metavar="A,B", help="The sensors to export. Default: all.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Default: the first sample.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Default: after the last sample.")] = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Write stored waveforms or results as CSV, Parquet or miniSEED, in SI and UTC.

    A time with no zone is in the bridge's. The conflicts are the samples in
    quarantine. miniSEED holds only waveforms, and the command prints the SEED
    code that each sensor gets.
    """
    import shm
    from shm.store.export import export

    bridge = shm.load(bridge_file, data)
    names = None if sensors is None else [sensors] if sensors in bridge.sensors else split_names(sensors)
    result = export(bridge, out, what=what, sensors=names, start=start, end=end)
    if as_json:
        print_json({"file": out, "rows": result.rows, "codes": result.codes}, result.warnings)
        return
    warn(result.warnings)
    print(f"Wrote {result.rows:,} {'samples' if result.codes else 'rows'} to {out}.")
    for name, code in result.codes.items():
        print(f"  {code} is {name}")
