"""Compiled copies of the package, as released and as it is now, to be timed beside each other."""

import compileall
import io
import shutil
import subprocess
import tarfile
from pathlib import Path

RELEASE, CURRENT = "b6b0d0e", "today"


def released_code(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASE, "shm"], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as packed:
        packed.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    return folder


def current_code(folder: Path) -> Path:
    shutil.copytree(Path(__file__).parents[1] / "shm", folder / "shm", ignore=lambda *_: ["__pycache__"])
    compileall.compile_dir(folder, quiet=1)
    return folder
