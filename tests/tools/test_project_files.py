"""The files for contributors agree with the package."""

import re
import tomllib

import pytest
import yaml

from tests.conftest import SharedFolder
from tests.manual import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_the_citation_is_of_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert [citation[key] for key in ("title", "version", "license")] == [
        PROJECT[key] for key in ("name", "version", "license")
    ]


def test_the_workflow_runs_ci_on_the_oldest_and_the_newest_python():
    job = yaml.safe_load((ROOT / ".github" / "workflows" / "ci.yml").read_text(encoding="utf-8"))["jobs"][
        "test"
    ]
    named = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
    assert job["strategy"]["matrix"]["python"] == [PROJECT["requires-python"].removeprefix(">="), named[-1]]
    assert job["steps"][-1]["run"] == "bash .ci/run"


def test_contributing_names_only_targets_that_exist():
    targets = set(re.findall(r"(?m)^(\w+):", (ROOT / "Makefile").read_text(encoding="utf-8")))
    named = set(re.findall(r"`make (\w+)`", (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")))
    assert {"test", "data"} <= named <= targets


def test_a_test_of_unpublished_files_skips_with_the_reason(tmp_path):
    (tmp_path / "field").mkdir()
    assert SharedFolder(tmp_path) / "field" / "a.csv" == tmp_path / "field" / "a.csv"
    with pytest.raises(pytest.skip.Exception, match=r"\.\./shared/faults, which is not published"):
        SharedFolder(tmp_path) / "faults/limits"
