"""The most that is read, so that a wrong or damaged file is refused before it fills the memory.

A zip states its unpacked size, and is refused at once. The other packers are stopped when they exceed the
limit.
"""

from shm.errors import InputError

FILE_BYTES = 64 * 2**30
UNPACKED_BYTES = 8 * 2**30
#: Measurements pack about 3 to 20 times, and a file of dead channels about 300 times.
PACKING_RATIO = 500
#: Of the formats that are loaded whole.
LOADED_BYTES = 2 * 2**30
WORKBOOK_BYTES = 2**30
SHEET_CELLS = 30_000_000
LINE_BYTES = 2**20
CHANNELS = 4096
#: Samples of all channels in one record: 4 GB.
VALUES = 500_000_000
#: Missing samples of all channels that gaps may add, beyond as many as were measured.
GAP_VALUES = 50_000_000


def check_bytes(size: int, most: int, what: str) -> None:
    if size > most:
        raise InputError(
            f"{what} is over the limit of {most / 2**20:,.0f} MB", "Split the data into shorter files."
        )


def check_unpacked(size: int, packed: int) -> None:
    if size > min(UNPACKED_BYTES, max(PACKING_RATIO * packed, 2**26)):
        raise InputError(
            f"it unpacks to over the limit of {UNPACKED_BYTES // 2**30} GB or {PACKING_RATIO} times its size",
            "Unpack it yourself if it really holds measurements.",
        )


def check_channels(count: int) -> None:
    if count > CHANNELS:
        raise InputError(
            f"it has {count:,} channels, over the limit of {CHANNELS:,}",
            "Put each channel in a column and each sample in a row, or split the file.",
        )


def check_values(count: int) -> None:
    if count > VALUES:
        raise InputError(
            f"it holds over the limit of {VALUES:,} values for one record",
            "Choose fewer with --channels, or split the file.",
        )


def most_missing(samples: int, channels: int) -> int:
    """How many missing samples the gaps between `samples` measured ones may add up to."""
    affordable = GAP_VALUES // max(channels, 1)
    return max(samples, min(max(500 * samples, 100_000), affordable))
