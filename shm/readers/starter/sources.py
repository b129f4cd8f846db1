"""What `shm init` was given, sorted into data files and the tables that describe them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from shm.errors import InputError
from shm.readers.starter.run_log import find_run_log
from shm.readers.starter.sensor_list import find_sensor_list, is_description, not_a_list
from shm.readers.starter.sheets import MOST_BYTES, Sheet, read_grids

_TABLE_ENDINGS = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods"}
_NOT_DATA = {".toml", ".md", ".pdf", ".png", ".jpg", ".jpeg", ".html", ".json", ".docx", ".nc", ".tdms_index"}
#: A table of settings is a few pages long. Anything larger in a folder is not opened to look for one.
_MOST_IN_A_FOLDER = 2**17


@dataclass
class Sources:
    log: Sheet | None = None
    sensors: list[Sheet] = field(default_factory=list)
    descriptions: list[Sheet] = field(default_factory=list)
    #: The data files that were named, and all others in the `folders`.
    named: list[Path] = field(default_factory=list)
    beside: list[Path] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)


def sort_sources(
    paths: Sequence[Path], runs: Path | None, sensors: Path | None, encoding: str | None
) -> Sources:
    """A table that is named outranks one that only lies in a folder."""
    sources = Sources(folders=[path for path in paths if path.is_dir()])
    if runs is not None:
        sources.log = find_run_log(runs, read_grids(runs, encoding))
        if sources.log is None:
            remedy = "Head its columns File, Speed (mph) and, if they vary, Lane and Direction."
            raise InputError("no row has the headings of a run log", remedy, file=runs)
    if sensors is not None:
        if (sheet := find_sensor_list(sensors, read_grids(sensors, encoding))) is None:
            raise not_a_list(sensors)
        (sources.descriptions if is_description(sheet) else sources.sensors).append(sheet)
    seen = {path.resolve() for path in (runs, sensors) if path}
    files = [path for path in paths if not path.is_dir() and path.resolve() not in seen]
    sources.named = _sort(sources, files, MOST_BYTES, encoding)
    if sources.log is not None:
        sources.folders = list(dict.fromkeys([*sources.folders, sources.log.file.parent]))
    seen |= {file.resolve() for file in files}
    in_folders = [
        file
        for folder in sources.folders
        for file in sorted(folder.iterdir())
        if file.is_file() and file.resolve() not in seen
        if file.suffix.lower() not in _NOT_DATA and not file.name.startswith((".", "~$"))
    ]
    sources.beside = _sort(
        sources, list({file.resolve(): file for file in in_folders}.values()), _MOST_IN_A_FOLDER, encoding
    )
    return sources


def _sort(sources: Sources, files: Sequence[Path], most_bytes: int, encoding: str | None) -> list[Path]:
    """Keep the tables among the files, and give the rest."""
    data: list[Path] = []
    logs: list[Sheet] = []
    lists: list[Sheet] = []
    for file in files:
        log = sheet = None
        if file.suffix.lower() in _TABLE_ENDINGS and file.is_file() and file.stat().st_size < most_bytes:
            with suppress(InputError):  # reading it as data will say why
                grids = read_grids(file, encoding)
                log, sheet = find_run_log(file, grids), find_sensor_list(file, grids)
        if log and "file" not in log.columns and not log.columns.keys() & {"lane", "direction"}:
            log = None  # data with a column of speeds
        if sheet and (
            (log and (log.name, log.header) == (sheet.name, sheet.header)) or _holds_samples(sheet, grids)
        ):
            sheet = None
        logs += [log] if log else []
        if sheet:
            (sources.descriptions if is_description(sheet) else lists).append(sheet)
        data += [] if log or sheet else [file]
    if sources.log is None and logs:
        if len(logs) > 1:
            cause = f"'{logs[0].file.name}' and '{logs[1].file.name}' are both run logs"
            raise InputError(cause, "Name the one to use with --runs.", file=logs[0].file.parent)
        sources.log = logs[0]
    sources.sensors = sources.sensors or lists
    return data


def _holds_samples(sheet: Sheet, grids: Sequence[tuple[str, list[list[str]]]]) -> bool:
    """A data file may start with a table of its channels, or have one on another sheet."""

    def is_numbers(cells: list[str]) -> bool:
        return len(cells) > 1 and all(cell.strip("+-.,:eE0123456789 ") == "" for cell in cells) and any(cells)

    return any(
        sum(map(is_numbers, grid)) > len(grid) / 2 for name, grid in grids if name or grid is sheet.grid
    )
