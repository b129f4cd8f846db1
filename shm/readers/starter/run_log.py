"""A run log: a row for each crossing, with its file and speed, and perhaps its lane, direction and truck.

Titles above the headings and unknown columns are ignored, and so is a row with a speed of 0. A run without a
name of its own takes the part of its file's name that differs from the others.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from shm.readers.starter.sheets import Grid, Row, Sheet, as_key, find_sheet
from shm.units import to_si

_HEADINGS = {
    "speed": r"(?!wind )(\w+ )?(speed|velocity)( .*)?|mph|km h|kph",
    "file": r"(\w+ )?(file|files|filename|datafile)( name| path| id)?|data|record|recording",
    "direction": r"(\w+ )?(direction|dir|heading)( of travel)?",
    "y": r"(y|(\w+ )?offset)( .*)?",
    "lane": r"(\w+ )?(lane|path|line|track)( no| number| id| #| name| position)?|(\w+ )?position",
    "vehicle": r"(test )?(vehicle|truck)( no| number| id| #| name| type)?",
    "role": r"role|use",
    "date": r"(test )?date",
    "name": r"(run|test|pass|trial|crossing)( no| number| id| #| name)?|name|id|no|#",
}
_ROLES = {
    "calibration": "calibration",
    "fit": "calibration",
    "validation": "validation",
    "check": "validation",
}
_CRAWL = r"(?i)crawl\w*( speed)?|walk\w*( pace| speed)?|idle|(quasi|pseudo).?static"
#: A walking pace. The signal gives the true one.
_CRAWL_SPEED = "5 km/h"
#: In m/s. No test truck goes faster, so the unit is wrong.
_FASTEST = 100.0


@dataclass(frozen=True)
class LoggedRun:
    row: Row
    file: Path
    name: str | None
    speed: str
    vehicle: str
    role: str


@dataclass(frozen=True)
class RunLog:
    runs: tuple[LoggedRun, ...]
    ambient: tuple[Path, ...]
    date: str | None
    warnings: tuple[str, ...]


def find_run_log(file: Path, grids: Sequence[tuple[str, Grid]]) -> Sheet | None:
    return find_sheet(file, grids, _HEADINGS, [{"speed"}, {"file", "name"}])


def read_run_log(sheet: Sheet, candidates: Sequence[Path], folders: Sequence[Path]) -> RunLog:
    """Files are sought in the `folders`. A name without its ending may be a part of a candidate's."""
    runs: list[LoggedRun] = []
    ambient, warnings = [], []
    file_key = "file" if "file" in sheet.columns else "name"
    for row in sheet.rows:
        named, speed = row[file_key], row["speed"]
        is_note = len(row.cells) == 1 and not re.search(r"\.\w{2,5}$", named)
        if not named or is_note or re.fullmatch(r"(?i)static|parked|stationary|0([.,]0*)?( ?\D+)?", speed):
            why = "is no crossing" if named and not is_note else "names no run's file"
            warnings.append(f"Row {row.number} of {sheet.file.name} {why}, and is left out.")
            continue
        file = _file_named(row, named, candidates, folders)
        if "ambient" in (speed.lower(), row["vehicle"].lower(), row["role"].lower()):
            ambient.append(file)
            continue
        if earlier := [run for run in runs if run.file == file]:
            remedy = "Give each crossing its own file and one row."
            raise row.error(f"row {earlier[0].row.number} names '{file.name}' too", remedy)
        runs.append(
            LoggedRun(
                row, file, _name(row), _speed(row), as_key(_filled(row, "vehicle") or "truck"), _role(row)
            )
        )
    if not runs:
        raise Row(sheet, sheet.header + 1, {}).error("no run follows these headings", "Add a row for each.")
    dates = list(dict.fromkeys(filter(None, (run.row["date"] for run in runs))))
    return RunLog(
        tuple(runs),
        tuple(ambient),
        " to ".join(dict.fromkeys(dates[:1] + dates[-1:])) or None,
        tuple(warnings),
    )


def _filled(row: Row, key: str) -> str:
    """A blank among filled cells may mean "as above", or may be a slip, so it is not guessed."""
    if not row[key] and any(other[key] for other in row.sheet.rows):
        raise row.error(f"the {key} is blank", "Fill it in on every row.")
    return row[key]


def lane_and_direction(row: Row) -> tuple[str, str]:
    return _filled(row, "lane"), _filled(row, "direction")


def _name(row: Row) -> str | None:
    name = row["name"]
    if not name or sum(other["name"] == name for other in row.sheet.rows) > 1:
        return None
    return f"Run {name}" if name.isdigit() else name if "file" in row.sheet.columns else None


def _speed(row: Row) -> str:
    if re.fullmatch(_CRAWL, row["speed"]):
        return _CRAWL_SPEED
    if (speed := row.quantity("speed", "m/s", "mph")) is None:
        raise row.error("the speed is blank", "Give it, or write crawl, or ambient if no truck crossed.")
    if not 0 < to_si(speed, "m/s") < _FASTEST:
        raise row.error(f"no truck crosses at {speed}", "Check the number and its unit.")
    return speed


def _role(row: Row) -> str:
    if (role := row["role"].lower() or "calibration") not in _ROLES:
        raise row.error(
            f"'{row['role']}' is not a role", "Write calibration or validation, or leave it blank."
        )
    return _ROLES[role]


def _file_named(row: Row, named: str, candidates: Sequence[Path], folders: Sequence[Path]) -> Path:
    path = Path(named.replace("\\", "/"))
    try:
        for place in (folder / part for part in (path, path.name) for folder in folders):
            if place.is_file():
                return place
    except OSError:  # no file can have such a name
        pass
    wanted = path.name.casefold()
    word = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])")
    for found in (
        [file for file in candidates if wanted in (file.name.casefold(), file.stem.casefold())],
        # A bare number is too easily a part of a date or a speed.
        [file for file in candidates if word.search(file.stem.casefold()) and not wanted.isdigit()],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            raise row.error(
                f"'{named}' fits both '{found[0].name}' and '{found[1].name}'", "Give its whole name."
            )
    taken = {other["file"] for other in row.sheet.rows}
    nearest = get_close_matches(
        path.name, [file.name for file in candidates if file.name not in taken], 1, 0.8
    )
    remedy = f"Did you mean '{nearest[0]}'? If not, correct" if nearest else "Correct"
    raise row.error(
        f"there is no file '{named}' in {folders[0]}",
        f"{remedy} the name, delete the row, or name the folder that holds the data.",
    )
