"""`shm predict`: what the updated model says of another speed, vehicle or road."""

from pathlib import Path
from typing import Annotated

import typer

from shm.cli.options import AsJson, BridgeFile, DataFolder, FileUnits, Plot, Seed
from shm.cli.output import print_json, print_tables, warn

PANEL = "Judge"


def command(
    bridge_file: BridgeFile,
    posterior: Annotated[Path, typer.Option(help="The posterior.nc of `shm update`.", show_default=False)],
    vehicle: Annotated[
        str | None, typer.Option(help="A vehicle, convoy or ready vehicle. Default: the test's.")
    ] = None,
    speed: Annotated[
        list[str] | None,
        typer.Option(help='Such as "60 km/h", or a range. May repeat. Default: "20:120:5 km/h".'),
    ] = None,
    lane: Annotated[
        str | None, typer.Option(help="Judge only this lane. By default all are judged, and the first shown.")
    ] = None,
    road: Annotated[
        str | None,
        typer.Option(help='After resurfacing: an ISO 8608 class or "smooth". Default: the road as found.'),
    ] = None,
    limit: Annotated[
        str | None,
        typer.Option(
            help="The limit on peak acceleration. Default: the bridge file's first comfort criterion on the "
            "peak, which is EN 1990's unless its jurisdiction says otherwise."
        ),
    ] = None,
    impact_limit: Annotated[float | None, typer.Option(help="A limit on the impact factor as well.")] = None,
    risk: Annotated[float, typer.Option(help="The share of crossings that may exceed a limit.")] = 0.05,
    plot: Plot = None,
    data: DataFolder = None,
    seed: Seed = 0,
    units: FileUnits = None,
    as_json: AsJson = False,
) -> None:
    """Predict impact factors and comfort from an updated model, and the highest speed that keeps a limit."""
    from shm.config import load
    from shm.report.update.tables import prediction_tables, speed_advice
    from shm.traffic.speeds import parse_speeds
    from shm.updating.predict import predict

    bridge = load(bridge_file, data)
    system = units or bridge.report.units
    speeds = [value for text in speed for value in parse_speeds(text)] if speed else None
    result = predict(
        bridge,
        posterior,
        vehicle=vehicle,
        speed=speeds,
        lane=lane,
        road=road,
        seed=seed,
        limit=limit,
        impact_limit=impact_limit,
        risk=risk,
    )
    if plot is not None:
        from shm.report.page import write_plates
        from shm.report.update.figures import prediction_plates

        notes = [speed_advice(result, system), *result.warnings]
        write_plates(plot, f"{bridge.name}: predicted crossings", prediction_plates(result, system), notes)
    if as_json:
        print_json(result.to_dict(), result.warnings)
        return
    print(
        f"Predicted: {result.vehicle}{f' in lane {result.lane}' if result.lane else ''}. "
        f"Road: {result.road}.\n"
    )
    print_tables(prediction_tables(result, system))
    print(speed_advice(result, system))
    warn(result.warnings)
