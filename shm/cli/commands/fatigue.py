from typing import Annotated, Any

from shm.cli.data_options import DataPath, SensorsFile, data_options, pieces
from shm.cli.options import AsJson, Plot, Units, UnitSystem, quantity, text_option
from shm.cli.output import print_result

PANEL = "Judge"


@data_options
def command(
    file: DataPath,
    reading: dict[str, Any],
    category: Annotated[
        str | None, text_option("A..E'", "The AASHTO detail category. Default: all are shown.")
    ] = None,
    modulus: Annotated[
        str | None, text_option("VALUE", "Converts strain to stress. Default: the bridge file's, or 200 GPa.")
    ] = None,
    gate: Annotated[str, text_option("STRESS", 'Drop smaller ranges as noise, such as "1 MPa".')] = "0",
    trucks_per_day: Annotated[
        float | None,
        text_option("N", "Base the life on this many trucks a day in one lane. Needs --crossings."),
    ] = None,
    crossings: Annotated[int | None, text_option("N", "How many trucks cross in the record.")] = None,
    ringing_ratio: Annotated[
        float | None,
        text_option(
            "R", "For Darjani's estimate: the first stress range of free vibration over the main range."
        ),
    ] = None,
    damping: Annotated[str | None, text_option("RATIO", "The damping ratio, for Darjani's estimate.")] = None,
    bridge_file: SensorsFile = None,
    plot: Plot = None,
    units: Units = UnitSystem.SI,
    as_json: AsJson = False,
) -> None:
    """Estimate fatigue damage and life by a rainflow count of a strain or stress record."""
    import shm
    from shm.assess.fatigue.damage import assess_fatigue, stress_per_unit
    from shm.report.tables.fatigue import fatigue_tables

    bridge = shm.load(bridge_file) if bridge_file else None
    stiffness = quantity(modulus, "Pa", "--modulus")
    if bridge:
        category = category or bridge.assess.detail_category
        stiffness = stress_per_unit(bridge, "strain") if stiffness is None else stiffness
        if crossings is not None and trucks_per_day is None:
            trucks_per_day = bridge.assess.trucks_per_day
    result = assess_fatigue(
        pieces(file, reading, bridge),
        category=category,
        modulus=stiffness,
        gate=quantity(gate, "Pa", "--gate"),
        trucks_per_day=trucks_per_day,
        crossings=crossings,
        ringing_ratio=ringing_ratio,
        damping_ratio=quantity(damping, "", "--damping"),
    )
    if plot:
        from shm.report.figures.assess import fatigue_plates
        from shm.report.page import write_plates

        write_plates(plot, f"Fatigue: {file.name}", fatigue_plates(result, units), result.warnings)
    print_result(result, as_json, lambda: fatigue_tables(result, units))
