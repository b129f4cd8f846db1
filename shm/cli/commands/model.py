"""`shm model`."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shm.cli.options import AsJson, BridgeFile, DataFolder, Units, UnitSystem
from shm.cli.output import print_json, print_table, warn
from shm.errors import InputError

if TYPE_CHECKING:
    from shm.bridges import ModelSummary
    from shm.updating.placement import SensorPlan

PANEL = "Model"


def command(
    bridge_file: BridgeFile,
    modes: Annotated[int, typer.Option("--modes", min=1, help="How many modes to list, at most 400.")] = 6,
    refinement: Annotated[
        int,
        typer.Option(
            "--refinement",
            min=1,
            help="2 halves every element. If the frequencies barely change, the mesh is fine enough.",
        ),
    ] = 1,
    plot: Annotated[
        Path | None,
        typer.Option(
            "--plot",
            help="Write an HTML file with the mesh, the first 12 modes animated in 3D, girder shares and "
            "stay tensions.",
        ),
    ] = None,
    paraview: Annotated[
        Path | None,
        typer.Option(
            "--paraview",
            help="Write the mesh to this .vtu file, with a vector field mode_N for each mode. In ParaView, "
            "apply Warp By Vector.",
        ),
    ] = None,
    sensors: Annotated[
        int | None, typer.Option("--sensors", min=1, help="Suggest places for this many accelerometers.")
    ] = None,
    data: DataFolder = None,
    units: Units = UnitSystem.SI,
    as_json: AsJson = False,
) -> None:
    """List the modes of the bridge's finite-element model, its girders' shares and its stays' tensions."""
    from shm.bridges import summarise_model
    from shm.config import load

    if paraview is not None and paraview.suffix != ".vtu":
        raise InputError("a ParaView file needs the extension .vtu", "Change the name.", file=paraview)
    bridge = load(bridge_file, data)
    summary = summarise_model(bridge, modes=modes, refinement=refinement)
    if not summary.modes.is_placed and (plot or paraview):
        remedy = "Name a table of node, x, y and z."
        raise InputError(
            "a drawing needs the nodes' coordinates", remedy, file=bridge.path, place="structure.nodes"
        )
    plan = None
    if sensors is not None:
        from shm.updating.placement import plan_sensors

        plan = plan_sensors(bridge, sensors, modes=modes)
    warnings = (*summary.warnings, *(plan.warnings if plan else ()))
    if plot is not None:
        from shm.report.figures.structure import model_plates
        from shm.report.page import write_plates

        write_plates(plot, f"{bridge.name}: the model", model_plates(summary, units, plan), warnings)
    if paraview is not None:
        from shm.report.paraview import write_vtu

        write_vtu(paraview, summary.modes)
    if not as_json:
        warn(warnings)
        _print_tables(bridge.name, summary, units)
        if len(summary.modes.frequencies_hz) == modes:
            print("These are the lowest modes. --modes lists more.")
        if plan is not None:
            _print_plan(plan, units)
        return
    listed = zip(summary.modes.frequencies_hz, summary.modes.kinds, strict=True)
    result: dict[str, object] = {
        "modes": [{"frequency_hz": frequency, "kind": kind} for frequency, kind in listed],
        "total_mass_kg": summary.total_mass_kg,
        "girder_shares": summary.girder_shares,
        "stay_tensions_n": summary.stay_tensions_n,
        "spans_m": summary.spans_m,
        "members": summary.members,
        "program_frequencies": [
            {"program_hz": stated, "frequency_hz": found, "difference": found / stated - 1}
            for stated, found in summary.program_frequencies_hz
        ],
    }
    if plan is not None:
        result["sensor_plan"] = {
            "sensors": {name: sensor.model_dump(exclude_unset=True) for name, sensor in plan.sensors.items()},
            "modes": plan.modes,
            "mac": plan.mac.tolist(),
            "worst_mac": plan.worst_mac,
            "unknowns": {path: asdict(unknown) for path, unknown in plan.unknowns.items()},
        }
    print_json(result, warnings)


def _print_plan(plan: "SensorPlan", units: str) -> None:
    from shm.report.display import with_unit

    rows = [
        [
            name,
            f"node {sensor.node}"
            if sensor.x is None
            else f"x = {with_unit(sensor.x, 'length', units, 4)}, y = {with_unit(sensor.y, 'length', units)}",
            sensor.direction,
        ]
        for name, sensor in plan.sensors.items()
    ]
    print_table(
        f"Accelerometers: the largest MAC between two modes is {plan.worst_mac:.2f}",
        ["Sensor", "Place", "Direction"],
        rows,
    )
    if plan.unknowns:
        rows = [[path, f"{100 * each.remaining:.0f}", each.informed] for path, each in plan.unknowns.items()]
        print_table(
            "What a test would determine, if it finds all these modes",
            ["Unknown", "Uncertainty left, %", "Determined"],
            rows,
        )


def _print_tables(name: str, summary: "ModelSummary", units: str) -> None:
    from shm.report.display import number, with_unit

    mass = (
        "" if math.isnan(summary.total_mass_kg) else f": {with_unit(summary.total_mass_kg, 'mass', units, 4)}"
    )
    listed = enumerate(zip(summary.modes.frequencies_hz, summary.modes.kinds, strict=True), 1)
    print_table(
        name + mass,
        ["Mode", "Frequency, Hz", "Kind"],
        [[str(index), number(frequency, 4), kind] for index, (frequency, kind) in listed],
    )
    if summary.spans_m:
        print(f"Spans: {', '.join(with_unit(span, 'length', units, 4) for span in summary.spans_m)}")
    if compared := summary.program_frequencies_hz:
        rows = [
            [str(index), number(stated, 4), number(found, 4), f"{100 * (found / stated - 1):+.2f}"]
            for index, (stated, found) in enumerate(compared, 1)
        ]
        print_table(
            "The imported model compared with the original program",
            ["Mode", "Program, Hz", "Imported, Hz", "Difference, %"],
            rows,
        )
    if summary.members:
        print_table(
            "Members that a prior can name", ["structure.members.NAME"], [[each] for each in summary.members]
        )
    if lanes := summary.girder_shares:
        members = next(iter(lanes.values()))
        rows = [[member, *(f"{100 * shares[member]:.1f}" for shares in lanes.values())] for member in members]
        print_table("Share of the midspan moment under an axle in each lane, %", ["Member", *lanes], rows)
    if tensions := summary.stay_tensions_n:
        rows = [[stay, with_unit(tension, "tension", units, 4)] for stay, tension in tensions.items()]
        print_table("Tension at the deck under dead load", ["Stay", "Tension"], rows)
