"""What the reader is told."""

import pytest

from benchmarks import updating_cases as cases
from shm.cli.output import time_left
from shm.config import parse
from shm.criteria import peak_limit
from shm.updating.impact import measure_impact
from shm.updating.results import findings
from shm.updating.results.result import Skill
from shm.updating.stages import share_done


@pytest.mark.parametrize(("missed", "words"), [(1.0, "next to none"), (0.7, "only 30%")])
def test_the_share_of_the_vibration_that_is_followed_is_named(missed, words):
    (finding,) = findings.history_findings(missed)
    assert words in finding.text


def test_a_weak_accelerometer_and_a_dropped_history_are_named():
    tables = cases.girder_bridge([20.0])
    tables["sensors"] |= {name: {"quantity": "acceleration"} for name in ("pier", "somewhere")}
    ratios = {"A1": 0.1, "A2": 1.1, "pier": 0.01, "somewhere": 0.8}
    weak, dropped = findings.accelerometer_findings(parse(tables), ratios, ["A1"])
    assert weak.text.startswith("A1 reads 0.1 times")
    assert dropped.text.startswith("The histories of A1 disagree")


def test_a_width_typed_as_the_span_is_an_alarm(tmp_path):
    tables = cases.girder_bridge([17.7], runs=cases.runs([2, 11, 16, 20]))
    cases.measured(tables, {}, tmp_path)
    wrong = cases.girder_bridge([11.3], runs=tables["runs"])
    alarms = [
        one.text
        for one in findings.bridge_file_findings(measure_impact(parse(wrong, data=tmp_path)))
        if one.alarm
    ]
    assert "a span that is too short" in alarms[0]


def test_the_limit_follows_the_direction_and_the_traffic():
    road, rail = (parse({"name": "b", "assess": {"traffic": traffic}}).assess for traffic in ("road", "rail"))
    limits = peak_limit("vertical", road), peak_limit("lateral", road), peak_limit("vertical", rail)
    assert limits == (0.7, 0.2, 3.5)  # EN 1990, A2.4.3.2 and A2.4.4.2.1


def test_the_time_left_follows_the_share_done():
    assert share_done("Reading the data", 0) == 0
    assert share_done("Writing the report", 1) == pytest.approx(1)
    assert [time_left(20, done) for done in (0.01, 0.16, 0.5)] == [
        "",
        " (about 2 min left)",
        " (about 20 s left)",
    ]


@pytest.mark.parametrize(("count", "told"), [(1, 0), (3, 1)])
def test_one_run_gives_no_verdict_on_skill(count, told):
    score = Skill("impact_factor", "validation", count, 0.014, 0.010, None, 1.0, 0.05, None, None)
    assert len(list(findings.skill_findings([score]))) == told
