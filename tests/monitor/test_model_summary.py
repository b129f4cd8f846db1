"""A model version's one line must not claim more than its report."""

from types import SimpleNamespace

import pytest

from shm.monitor.model_worker import summary_of
from shm.updating.results.result import UpdateFinding


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"findings": [UpdateFinding("undetermined", "Weakly informed.")]}, "follows the measurements"),
        ({"findings": [UpdateFinding("fit", "Damping is off.")]}, "in part"),
        ({"findings": [UpdateFinding("fit", "Nothing explains it.", True)]}, "Nothing explains it."),
        ({"skill": ["a score"]}, "how well it predicts"),
    ],
)
def test_the_summary_follows_the_findings(given, words):
    assert words in summary_of(SimpleNamespace(**{"findings": [], "damage": None, "skill": []} | given))
