"""`shm impact`: what a load test shows, with no model to update."""

from dataclasses import asdict

from shm.cli.options import AsJson, BridgeFile, DataFolder, FileUnits, Plot, Tables
from shm.cli.output import print_json, print_tables, warn

PANEL = "Measure"


def command(
    bridge_file: BridgeFile,
    data: DataFolder = None,
    plot: Plot = None,
    tables: Tables = None,
    units: FileUnits = None,
    as_json: AsJson = False,
) -> None:
    """Measure a load test: true speeds, impact factors, each gauge's results and the girders' shares."""
    from shm.assess.cross_section import row_factors
    from shm.config import load
    from shm.errors import InputError
    from shm.report.tables.csv_files import write_tables
    from shm.report.tables.gauges import reading_table, result_tables
    from shm.updating.impact import measure_impact

    bridge = load(bridge_file, data)
    if plot and not bridge.gauge_rows:
        remedy = "Add a [gauge_rows.NAME] table with its sensors, from left to right."
        raise InputError("--plot draws rows of gauges, and there is none", remedy, file=bridge_file)
    result, factors, system = measure_impact(bridge), row_factors(bridge), units or bridge.report.units
    if plot:
        from shm.report.figures.girders import share_plates
        from shm.report.page import write_plates

        write_plates(
            plot, f"{bridge.name}: girder shares", share_plates(bridge, result), result.gauge_warnings
        )
    if tables:
        write_tables(
            tables, [*result_tables(bridge, result, factors, system), reading_table(bridge, result, system)]
        )
    if as_json:
        codes = {name: list(map(asdict, own)) for name, own in factors.items()}
        print_json(result.to_dict() | {"code_distribution": codes}, result.warnings)
        return
    print_tables(result_tables(bridge, result, factors, system))
    warn(result.warnings)
