"""`make data`, against git repositories that the test makes. Git is allowed no protocol but `file`."""

import csv
import os
import subprocess
import sys

import pytest

from tests.manual import ROOT
from tools import fetch_data

RUN, SAMPLE = "load-tests/ashland/run 1 (SHEET1).csv", "formats/lvm/short.lvm"
CONTENTS = {RUN: b"Time,B1\r\n0,1\r\n", SAMPLE: b"LabVIEW Measurement\n"}


@pytest.fixture
def make_data(tmp_path):
    """Each file is published under a folder of its own, and was later replaced."""
    environment = os.environ | {"GIT_ALLOW_PROTOCOL": "file", "GIT_CONFIG_GLOBAL": os.devnull}
    lines = ["path,git_blob,direction,lane,speed_mph"]
    for path, content in CONTENTS.items():
        repository = tmp_path / "host" / fetch_data.SOURCES[path.rpartition("/")[0]].repository
        (repository / "data").mkdir(parents=True)

        def git(*arguments, repository=repository):
            command = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=", *arguments]
            return subprocess.check_output(command, env=environment, text=True).strip()

        git("init", "--quiet")
        for setting in ("allowFilter", "allowAnySHA1InWant"):
            git("config", f"uploadpack.{setting}", "true")
        for version in (content, b"a later version"):
            (repository / "data" / "file").write_bytes(version)
            git("add", ".")
            git("commit", "--quiet", "--message", "Publish")
        lines.append(
            f"{path},{git('rev-parse', 'HEAD~:data/file')},{'North,East,5' if path == RUN else ',,'}"
        )
    (tmp_path / "files.csv").write_text("\n".join(lines))

    def run():
        options = f"--host {(tmp_path / 'host').as_uri()} --files {tmp_path / 'files.csv'}"
        variables = [f"PYTHON={sys.executable}", f"DATA={tmp_path / 'shared'}", f"DATA_OPTIONS={options}"]
        return subprocess.run(
            ["make", "data", *variables], cwd=ROOT, env=environment, capture_output=True, text=True
        )

    return run


def test_it_fetches_the_listed_versions_with_their_log_and_credit(make_data, tmp_path):
    outcome, out = make_data(), tmp_path / "shared"
    assert outcome.returncode == 0, outcome.stderr
    assert {path: (out / path).read_bytes() for path in CONTENTS} == CONTENTS
    assert (out / "load-tests/ashland/runs.csv").read_text().splitlines()[1:] == [
        "run 1 (SHEET1).csv,North,East,5"
    ]
    assert "CC BY-SA 4.0 | Dr Linzell's team" in (out / "CREDITS.md").read_text(encoding="utf-8")

    (tmp_path / "host").rename(tmp_path / "gone")
    assert make_data().returncode == 0
    (out / SAMPLE).write_text("edited")
    outcome = make_data()
    assert (outcome.returncode != 0, "is left alone" in outcome.stderr) == (True, True)
    assert (out / SAMPLE).read_text() == "edited"


@pytest.mark.parametrize("lost", ["repository", "file"])
def test_what_is_lost_is_named_and_the_rest_is_fetched(make_data, tmp_path, lost):
    if lost == "repository":
        (tmp_path / "host" / "bricks-research").rename(tmp_path / "gone")
    else:
        listed = tmp_path / "files.csv"
        listed.write_text(listed.read_text().replace(fetch_data.blob_hash(CONTENTS[RUN]), "1" * 40))
    outcome = make_data()
    assert outcome.returncode != 0
    assert ("cannot be cloned" if lost == "repository" else f"{RUN}: ") in outcome.stderr
    assert [(tmp_path / "shared" / path).exists() for path in CONTENTS] == [False, True]


def test_the_list_is_of_the_files_that_the_tests_read(shared):
    with (ROOT / "tools" / "data_files.csv").open(encoding="utf-8") as listed:
        rows = list(csv.DictReader(listed))
    for folder in fetch_data.SOURCES:
        own = [row for row in rows if fetch_data.folder_of(row) == folder]
        files = {f"{folder}/{path.name}": path for path in (shared / folder).iterdir()}
        log = files.pop(f"{folder}/runs.csv", None)
        assert {name: fetch_data.blob_hash(path.read_bytes()) for name, path in files.items()} == {
            row["path"]: row["git_blob"] for row in own
        }
        assert fetch_data.run_log(own) == (log.read_text() if log else "")
