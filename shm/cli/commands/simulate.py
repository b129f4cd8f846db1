"""`shm simulate`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shm.cli.cluster_options import Checkpoint, Scheduler
from shm.cli.options import AsJson, BridgeFile, DataFolder, Seed, Units, UnitSystem
from shm.cli.output import print_json, print_table, progress, warn

if TYPE_CHECKING:
    from shm.traffic.results import Simulation

PANEL = "Model"
#: Beyond this many crossings JSON comes on one line, since indenting one takes a third as long as running it.
_MOST_INDENTED = 1000


class IntegrationMethod(StrEnum):
    MODAL = "modal"
    DIRECT = "direct"


def command(
    bridge_file: BridgeFile,
    speed: Annotated[
        list[str],
        typer.Option(
            help='One speed, such as "25 m/s"; a range first:last:step, such as "20:120:10 km/h"; or '
            "first:last, for ten steps. May repeat."
        ),
    ],
    vehicle: Annotated[
        str | None,
        typer.Option(
            help="A vehicle or convoy of the file, or a ready vehicle such as HS20 or HSLM-A1. "
            "Default: the file's only one."
        ),
    ] = None,
    lane: Annotated[
        str | None, typer.Option(help="The lane of vehicles that name none. Default: the first.")
    ] = None,
    acceleration: Annotated[
        str,
        typer.Option(
            help="A steady acceleration, from when the traffic reaches the deck. Negative to brake."
        ),
    ] = "0",
    roads: Annotated[
        int | None,
        typer.Option(
            min=1, help="How many random roads. Every speed and vehicle meets the same ones. Default: 30."
        ),
    ] = None,
    seed: Seed = 0,
    modes: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="How many modes to keep. Accelerations then include them all. Default: set by the "
            "bridge's type.",
        ),
    ] = None,
    low_pass: Annotated[
        str | None,
        typer.Option(
            help="Filter accelerations at this frequency, as `shm update` does. Default: no filter, and the "
            "modes up to the greatest of 30 Hz, 1.5 times the first frequency and the third frequency."
        ),
    ] = None,
    time_step: Annotated[
        str | None,
        typer.Option(help="Default: a converged step for each speed. A longer one gives a warning."),
    ] = None,
    method: Annotated[
        IntegrationMethod,
        typer.Option(
            help="direct integrates the full model. It is slow, and uses one random road by default."
        ),
    ] = IntegrationMethod.MODAL,
    threads: Annotated[
        int | None, typer.Option(min=1, max=1024, help="How many threads to use. Default: one on each core.")
    ] = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            help="Write an HTML file with each sensor against speed, and its worst crossing in time."
        ),
    ] = None,
    history: Annotated[
        Path | None,
        typer.Option(
            help="Write all sensors, in SI, to this CSV file, for the crossing that gives the first sensor "
            "its greatest peak."
        ),
    ] = None,
    data: DataFolder = None,
    units: Units = UnitSystem.SI,
    as_json: AsJson = False,
) -> None:
    """Drive a vehicle over the model: peaks and impact factors, by speed and road."""
    from shm.config import load
    from shm.traffic.speeds import parse_speeds
    from shm.units import has_unit

    bridge = load(bridge_file, data)
    speeds: list[float | str] = []
    for text in speed:
        *slower, fastest = parse_speeds(text)
        # The fastest keeps its unit, or it would be warned of as a bare number.
        speeds += [*slower, f"{fastest!r} m/s" if has_unit(text) else fastest]

    from shm.fleet.sweeps import sweep_executor
    from shm.traffic.simulation import simulate

    spread = sweep_executor(scheduler=scheduler, threads=threads, checkpoint=checkpoint)
    with progress() as show, spread as executor:
        result = simulate(
            bridge,
            vehicle,
            speed=speeds,
            lane=lane,
            acceleration=acceleration,
            roads=roads,
            seed=seed,
            modes=modes,
            low_pass=low_pass,
            time_step=time_step,
            method=method.value,
            executor=executor,
            progress=show,
        )
    if plot is not None:
        from shm.report.figures.traffic import simulation_plates
        from shm.report.page import write_plates

        title = f"{bridge.name}: simulated crossings of {result.vehicle}"
        write_plates(plot, title, simulation_plates(result, units), result.warnings)
    if history is not None:
        _write_history(history, result)
    if as_json and len(speeds) <= _MOST_INDENTED:
        print_json(result.to_dict(), result.warnings)
        return
    warn(result.warnings)
    if as_json:
        print(json.dumps({**result.to_dict(), "warnings": result.warnings}, allow_nan=False))
    else:
        _print(result, units)


def _write_history(path: Path, result: "Simulation") -> None:
    import csv

    from shm.files import as_cell, replacing
    from shm.units import SI_UNITS

    crossing = result.history(*result.worst(next(iter(result.sensors))))
    names = [
        f"{name} ({SI_UNITS[response.quantity] or 'strain'})" for name, response in result.sensors.items()
    ]
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time (s)", *map(as_cell, names)])
        columns = (crossing.time_s, *crossing.values.values())
        writer.writerows([f"{value:.9g}" for value in row] for row in zip(*columns, strict=True))


def _print(result: "Simulation", units: str) -> None:
    from shm.report.display import in_unit, number, unit_of
    from shm.traffic.results import spread_of

    lanes = f" in {', '.join(result.lanes)}" if result.lanes else ""
    roads = f"; the mean of {result.roads} random roads" if result.roads > 1 else ""
    print(f"Simulated: {result.vehicle} ({', '.join(result.vehicle_models)}){lanes}{roads}.\n")
    for name, response in result.sensors.items():
        kind, factors = response.quantity, response.impact_factors
        scale, unit = in_unit(1.0, kind, units), unit_of(kind, units)
        columns = {
            f"Speed, {unit_of('speed', units)}": [
                number(in_unit(v, "speed", units)) for v in result.speeds_m_s
            ],
            f"Peak, {unit}": [number(scale * peak, 4) for peak in response.peaks.mean(axis=1)],
        }
        if response.static_peak is not None:
            columns[f"Static, {unit}"] = [number(scale * response.static_peak, 4)] * len(result.speeds_m_s)
        spread = spread_of(scale * response.peaks if factors is None else factors)
        cells = {
            key: [number(v) if factors is None else f"{v:.3f}" for v in row] for key, row in spread.items()
        }
        if factors is not None:
            columns["Impact factor"] = cells[""]
        if result.roads > 1:
            columns["SD"] = cells["_sd"]
            columns["90 % of roads"] = [
                f"{a} to {b}" for a, b in zip(cells["_low"], cells["_high"], strict=True)
            ]
        print_table(f"{name}: {kind}", list(columns), zip(*columns.values(), strict=True))
    if any(response.quantity == "acceleration" for response in result.sensors.values()):
        print(result.bandwidth_note, "Peak acceleration grows with bandwidth: see --low-pass and --modes.")
