import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
#: The folders there that `make data` fills.
PUBLISHED = ("field", "load-tests", "formats")
UNPUBLISHED = "which is not published"


class SharedFolder(type(Path())):
    """A test that reaches for an absent folder in it skips, with the reason."""

    def __truediv__(self, name):
        folder = Path(name).parts[0]
        if not Path(self, folder).exists():
            why = "which `make data` fetches" if folder in PUBLISHED else UNPUBLISHED
            pytest.skip(f"needs ../shared/{folder}, {why}")
        return Path(self, name)

    def glob(self, pattern):
        return Path(self).glob(pattern)


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data, which is not part of the project."""
    if not (SHARED / "field").is_dir():
        pytest.skip("needs the field data in ../shared, which `make data` fetches")
    return SharedFolder(SHARED)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        if os.environ.get("PUBLIC_DATA_ONLY") and UNPUBLISHED in report.longrepr[-1]:
            return report
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped in CI. {report.longrepr[-1]}"
    return report


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def run_shm(capsys):
    """Run the `shm` command in this process."""
    from shm.cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
