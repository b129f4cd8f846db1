from typing import TYPE_CHECKING, Annotated, Any

from shm.cli.data_options import DataPath, SensorsFile, data_options, pieces
from shm.cli.options import AsJson, Plot, Units, UnitSystem, quantity, split_names, text_option
from shm.cli.output import print_result
from shm.errors import InputError

if TYPE_CHECKING:
    from shm.config.assessment import Assessment

PANEL = "Judge"


@data_options
def command(
    file: DataPath,
    reading: dict[str, Any],
    lateral: Annotated[
        str | None, text_option("A,B", "The horizontal channels, where their names do not say so.")
    ] = None,
    vertical: Annotated[
        str | None, text_option("A,B", "Channels that are vertical, whatever their names say.")
    ] = None,
    criterion: Annotated[
        list[str] | None,
        text_option("NAME", "Judge only by this criterion, such as en1990. Repeat it for several."),
    ] = None,
    limit: Annotated[
        str | None, text_option("VALUE", 'Your own limit on the peak, such as "0.05 g".')
    ] = None,
    curve: Annotated[
        str | None,
        text_option(
            "HZ:VALUE,...", 'Your own limit on the peak, as pairs of frequency and limit: "1:0.5,4:1.0".'
        ),
    ] = None,
    frequency: Annotated[
        str | None, text_option("HZ", "The bridge's fundamental frequency, for BS 5400.")
    ] = None,
    low_pass: Annotated[
        str | None, text_option("HZ", "Take the peak of the motion below this frequency. Default: no filter.")
    ] = None,
    interval: Annotated[
        str | None,
        text_option(
            "TIME",
            'The time step of the history, such as "10 min". Default: 1 s, doubled until there are at '
            "most 1,024 steps.",
        ),
    ] = None,
    bridge_file: SensorsFile = None,
    plot: Plot = None,
    units: Units = UnitSystem.SI,
    as_json: AsJson = False,
) -> None:
    """Measure a record of acceleration, and judge it by the comfort criteria."""
    from itertools import chain

    import shm
    from shm.assess.comfort.assessment import assess_comfort
    from shm.readers.headings import find_name
    from shm.report.tables.comfort import comfort_tables

    bridge = shm.load(bridge_file) if bridge_file else None
    settings, own = _with_own_limits(bridge.assess if bridge else None, limit, curve)
    data = iter(pieces(file, reading, bridge))
    first = next(data)
    directions: dict[str, str] = {
        channel.name: bridge.sensors[channel.name].direction
        for channel in first.channels
        if bridge and channel.quantity == "acceleration"
    }
    for direction, names in (("lateral", lateral), ("vertical", vertical)):
        directions |= {find_name(name, first.names) or name: direction for name in split_names(names or "")}
    named = criterion or (settings.comfort if settings else ())
    result = assess_comfort(
        chain([first], data),
        directions=directions,
        criteria=[*named, *own] if named else (),
        settings=settings,
        frequency_hz=quantity(frequency, "Hz", "--frequency"),
        low_pass_hz=quantity(low_pass, "Hz", "--low-pass"),
        interval_s=quantity(interval, "s", "--interval"),
    )
    if plot:
        from shm.report.figures.assess import comfort_plates
        from shm.report.page import write_plates

        write_plates(plot, f"Comfort: {file.name}", comfort_plates(result, units), result.warnings)
    print_result(result, as_json, lambda: comfort_tables(result, units))


def _with_own_limits(
    settings: "Assessment | None", limit: str | None, curve: str | None
) -> tuple["Assessment | None", list[str]]:
    """The settings with the criteria `limit` and `curve`, and the names of those that were given."""
    given = {"limit": limit, "curve": curve and [point.split(":") for point in curve.split(",")]}
    if limit is None and curve is None:
        return settings, []
    from shm.config import parse

    tables = {
        name: {"vertical": value, "lateral": value} for name, value in given.items() if value is not None
    }
    try:
        own = parse({"name": "options", "assess": {"criteria": tables}}).assess
    except InputError as error:
        if "curve" in (error.place or ""):
            remedy = 'Write points by rising frequency, such as "1:0.5,4:0.1 g".'
            raise InputError(error.cause, remedy, place="--curve") from None
        raise InputError(error.cause, 'Give an acceleration, such as "0.05 g".', place="--limit") from None
    merged = settings.model_copy(update={"criteria": settings.criteria | own.criteria}) if settings else own
    return merged, list(tables)
