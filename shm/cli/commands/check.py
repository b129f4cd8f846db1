from typing import Annotated

from shm.cli.options import (
    AsJson,
    BridgeFile,
    DataFolder,
    FileUnits,
    Plot,
    PosteriorFile,
    Seed,
    Tables,
    quantity,
    text_option,
)
from shm.cli.output import print_result

PANEL = "Judge"


def command(
    bridge_file: BridgeFile,
    posterior: PosteriorFile = None,
    data: DataFolder = None,
    vehicle: Annotated[
        list[str] | None, text_option("NAME", "Predict for this vehicle, such as HS20. Can be repeated.")
    ] = None,
    speed: Annotated[
        list[str] | None,
        text_option(
            "SPEED", 'Predict at this speed, or over a range such as "40:120:5 km/h". Can be repeated.'
        ),
    ] = None,
    frequency: Annotated[
        str | None,
        text_option(
            "HZ", "The first vertical frequency. Default: assess.frequency, else measured, else the model's."
        ),
    ] = None,
    seed: Seed = 0,
    plot: Plot = None,
    tables: Tables = None,
    units: FileUnits = None,
    as_json: AsJson = False,
) -> None:
    """Compare impact factors with the codes' allowances, and check serviceability, comfort and fatigue."""
    from shm.assess.check.bridge import check_bridge
    from shm.config import load
    from shm.report.tables.check import verdict_tables
    from shm.report.tables.csv_files import write_tables
    from shm.traffic.speeds import parse_speeds

    bridge = load(bridge_file, data)
    result = check_bridge(
        bridge,
        vehicles=vehicle or (),
        speeds=[value for text in speed or () for value in parse_speeds(text)],
        frequency_hz=quantity(frequency, "Hz", "--frequency"),
        seed=seed,
        posterior=posterior,
    )
    if plot:
        from shm.report.figures.assess import check_plates
        from shm.report.page import write_plates

        write_plates(plot, f"Checks: {bridge.name}", check_plates(result), result.warnings)
    names = dict(zip((run.file for run in bridge.runs), bridge.run_names, strict=True))
    shown = verdict_tables(result, units or bridge.report.units, names)
    if tables:
        write_tables(tables, shown)
    print_result(result, as_json, lambda: shown)
