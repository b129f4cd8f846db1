"""Fetch the public data that tests and examples read: `make data`, or `python tools/fetch_data.py FOLDER`.

They are other people's work, so they are kept outside the project. `data_files.csv` names each file by its
git hash. That finds it wherever the publisher keeps it, and proves that it is the one the tests expect.
The lanes and speeds there are from the publisher's log of the load tests, and become each one's `runs.csv`.
"""

import argparse
import csv
import hashlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple


class Source(NamedTuple):
    repository: str
    licence: str
    credit: str = ""


_NEBRASKA = Source("bricks-research/strainGauges", "CC BY-SA 4.0", "Dr Linzell's team, 2019")
#: By the folder that the files go to.
SOURCES = {
    "field/ashland": _NEBRASKA,
    "field/lincoln": _NEBRASKA,
    "load-tests/ashland": _NEBRASKA,
    "load-tests/lincoln": _NEBRASKA,
    "load-tests/waterloo": _NEBRASKA,
    "field/usc-footbridge": Source(
        "ARTS-Laboratory/USC-walking-bridges",
        "CC BY-SA 4.0",
        "ARTS Laboratory, University of South Carolina, 2022",
    ),
    "field/unibw": Source(
        "imcs-compsim/munich-bridge-data", "MIT", "Jaelani et al., Universität der Bundeswehr München, 2022"
    ),
    "formats/campbell": Source("alextsfox/camp2ascii", "GPL-3.0"),
    "formats/catman": Source("leonbohmann/APReader", "MIT"),
    "formats/lvm": Source("ladisk/lvm_read", "MIT"),
    "formats/phone": Source("MatheusCarini/CESSIPy", "MIT"),
    "formats/tdms": Source("adamreeve/npTDMS", "LGPL-3.0"),
    "formats/uff": Source("ladisk/pyuff", "MIT"),
}
Row = dict[str, str]


def blob_hash(content: bytes) -> str:
    return hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()


def folder_of(row: Row) -> str:
    return row["path"].rpartition("/")[0]


def git(*arguments: str) -> subprocess.CompletedProcess[bytes]:
    # A repository that has gone would otherwise ask for a password.
    return subprocess.run(
        ["git", *arguments], capture_output=True, env=os.environ | {"GIT_TERMINAL_PROMPT": "0"}
    )


def write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.part")
    scratch.write_bytes(content)
    scratch.replace(path)


def fetch(address: str, rows: list[Row], out: Path) -> list[str]:
    """What could not be had. The clone holds no file until it is asked for one, so only these are sent."""
    failures = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as clone:
        cloned = git("clone", "--quiet", "--bare", "--filter=blob:none", "--", address, clone)
        if cloned.returncode:
            return [f"{address} cannot be cloned: {cloned.stderr.decode(errors='replace').strip()}"]
        for row in rows:
            content = git("--git-dir", clone, "cat-file", "blob", row["git_blob"]).stdout
            if blob_hash(content) == row["git_blob"]:
                write_whole(out / row["path"], content)
            else:
                failures.append(f"{row['path']}: {address} did not give this file.")
    return failures


def run_log(rows: list[Row]) -> str:
    lines = [
        f"{row['path'].rpartition('/')[2]},{row['direction']},{row['lane']},{row['speed_mph']}\n"
        for row in rows
        if row["speed_mph"]
    ]
    return "".join(["File,Direction,Lane,Speed (mph)\n", *lines]) if lines else ""


def write_notes(rows: list[Row], out: Path) -> None:
    """Each load test's log, and everyone's credit."""
    credits = [
        "# Where these files come from\n",
        "| Folder | On GitHub | Licence | By |",
        "|---|---|---|---|",
    ]
    notes = {}
    for folder in dict.fromkeys(map(folder_of, rows)):
        credits.append(f"| {' | '.join((folder, *SOURCES[folder]))} |")
        if (out / folder).is_dir():
            notes[f"{folder}/runs.csv"] = run_log([row for row in rows if folder_of(row) == folder])
    for name, text in (notes | {"CREDITS.md": "\n".join(credits) + "\n"}).items():
        if text and not (out / name).exists():
            write_whole(out / name, text.encode())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder to fill")
    parser.add_argument(
        "--host", default="https://github.com", help="where the repositories are, or a mirror"
    )
    parser.add_argument("--files", type=Path, default=Path(__file__).with_name("data_files.csv"))
    options = parser.parse_args()
    with options.files.open(encoding="utf-8", newline="") as listed:
        rows = list(csv.DictReader(listed))
    failures, wanted = [], {}
    for row in rows:
        if not (path := options.out / row["path"]).exists():
            wanted.setdefault(SOURCES[folder_of(row)], []).append(row)
        elif blob_hash(path.read_bytes()) != row["git_blob"]:
            failures.append(
                f"{path} is not the published file, and is left alone. Remove it to fetch it again."
            )
    for source, missing in wanted.items():
        print(f"{source.repository} ({source.licence}): {len(missing)} to fetch", flush=True)
        failures += fetch(f"{options.host.rstrip('/')}/{source.repository}", missing, options.out)
    if wanted:
        write_notes(rows, options.out)
    print(
        "\n".join(failures) or f"All {len(rows)} files are in {options.out}.",
        file=sys.stderr if failures else None,
    )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
