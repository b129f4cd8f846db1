"""`shm rate`: the load rating and the posting."""

from typing import Annotated

from shm.cli.options import AsJson, BridgeFile, DataFolder, FileUnits, PosteriorFile, Tables, text_option
from shm.cli.output import print_json, print_tables, warn

PANEL = "Judge"


def command(
    bridge_file: BridgeFile,
    posterior: PosteriorFile = None,
    vehicle: Annotated[
        list[str] | None,
        text_option("NAME", "Also rate and post for this built-in or test vehicle. Can be repeated."),
    ] = None,
    tables: Tables = None,
    data: DataFolder = None,
    units: FileUnits = None,
    as_json: AsJson = False,
) -> None:
    """Rate the bridge by LRFR for the design, legal and emergency trucks, and give its posting."""
    from shm.assess.rating.rate import rate_bridge
    from shm.config import load
    from shm.report.tables.csv_files import write_tables
    from shm.report.tables.rating import posting_headline, rating_sentences, rating_tables

    bridge = load(bridge_file, data)
    result, system = rate_bridge(bridge, posterior, vehicles=vehicle or ()), units or bridge.report.units
    if tables:
        write_tables(tables, rating_tables(result, system))
    if as_json:
        print_json(result.to_dict(), result.warnings)
        return
    print_tables(rating_tables(result, system))
    print(
        *result.assumptions, "", f"{posting_headline(result)}.", *rating_sentences(result, system), sep="\n"
    )
    warn(result.warnings)
