#!/usr/bin/env python3
"""Copy stores while their monitors run. A second backup to the same place copies only what is new.

Each store is kept under its folder's name, in its latest state only. Nothing is deleted, so waveforms that
expire stay in the backup. If a file is missing, or the place holds the backup of another store, the last good
database is kept and the exit status is 1.
"""

import argparse
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

DATABASE = "store.sqlite"


def back_up(store: Path, copy: Path) -> None:
    """The database takes its place last, and only if it is sound and every file that it names is there."""
    if not (store / DATABASE).is_file():
        raise ValueError(f"it holds no {DATABASE}. Give a bridge's store")
    if store in (copy, *copy.parents) or (copy / "monitor.lock").exists():
        raise ValueError(f"{copy} is a store that a monitor has used. Choose another place")
    if (copy / DATABASE).exists() and _identity(copy) != _identity(store):
        raise ValueError(f"{copy} is the backup of another store. Move it away, or choose another place")
    copy.mkdir(parents=True, exist_ok=True)
    snapshot = copy / f".{DATABASE}.part"
    snapshot.unlink(missing_ok=True)
    # Before and after, since files may expire or be added while the snapshot is taken.
    _copy_files(store, copy)
    with closing(sqlite3.connect(store / DATABASE)) as live, closing(sqlite3.connect(snapshot)) as saved:
        live.backup(saved)
        verdict = saved.execute("PRAGMA quick_check").fetchone()[0]
        named = [path for (path,) in saved.execute("SELECT path FROM files")]
    if verdict != "ok":
        raise ValueError(f"its database is damaged ({verdict}). The last backup's is kept")
    _copy_files(store, copy)
    if missing := [path for path in named if not (copy / path).is_file()]:
        raise ValueError(f"{missing[0]} is missing. The last backup's database is kept")
    snapshot.replace(copy / DATABASE)


def _identity(store: Path) -> object:
    with closing(sqlite3.connect(store / DATABASE)) as database:
        return database.execute("SELECT value FROM state WHERE key = 'id'").fetchone()


def _copy_files(store: Path, copy: Path) -> None:
    for file in store.rglob("*"):
        name = file.relative_to(store)
        is_scratch = any(part.startswith(".") for part in name.parts)
        if is_scratch or file.name.startswith(DATABASE) or file.suffix == ".lock" or not file.is_file():
            continue
        target = copy / name
        try:
            if not target.exists() or _stamp(target) != _stamp(file):
                target.parent.mkdir(parents=True, exist_ok=True)
                Path(shutil.copy2(file, target.with_name(f".{target.name}.part"))).replace(target)
        except FileNotFoundError:  # it has just expired
            continue


def _stamp(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_size, int(status.st_mtime)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stores", nargs="+", type=Path, metavar="STORE")
    parser.add_argument("--to", required=True, type=Path, metavar="DIR", help="a folder for the copies")
    arguments, status = parser.parse_args(), 0
    for store in map(Path.resolve, arguments.stores):
        try:
            back_up(store, arguments.to.resolve() / store.name)
        except (ValueError, OSError, sqlite3.Error) as error:
            print(f"Error: {store}: {error}.", file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
