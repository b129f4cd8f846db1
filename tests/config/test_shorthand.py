import pytest

from shm.config import parse
from shm.config.measurements import short_names
from shm.errors import InputError


def two_ways(**more):
    runs = [{"file": "a.csv", "speed": 9}, {"file": "b.csv", "speed": 9, "direction": "backward"}]
    return parse({"name": "Two ways", "vehicles": {"truck": {"axle_loads": [1e5]}}, "runs": runs, **more})


@pytest.mark.parametrize("lane", [{"y": 1.5}, {"y": 1.5, "direction": "both"}])
def test_a_lane_that_is_driven_both_ways_gets_a_twin_with_its_factors_and_priors(lane):
    sensors = {"S": {"quantity": "strain", "distribution": {"mid": 1.3}}}
    bridge = two_ways(lanes={"mid": lane}, sensors=sensors, priors={"lanes.mid.y": {"sd": 0.2}})
    driven = [bridge.lanes[run.lane] for run in bridge.runs]
    assert [(one.y, one.direction) for one in driven] == [(1.5, "forward"), (1.5, "backward")]
    assert bridge.sensors["S"].distribution == {"mid": 1.3, "mid_backward": 1.3}
    assert list(bridge.priors) == ["lanes.mid.y", "lanes.mid_backward.y"]
    assert parse(bridge.model_dump(exclude_unset=True)) == bridge


def test_a_bridge_with_no_lanes_is_driven_both_ways_and_a_taken_name_is_refused():
    bridge = two_ways()
    assert [bridge.lane(run.lane).direction for run in bridge.runs] == ["forward", "backward"]
    with pytest.raises(InputError, match=r"lanes\.a_backward"):
        parse({"name": "Taken", "lanes": {"a": {"direction": "both"}, "a_backward": {"y": 3}}})


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (["Mill Creek_R7_07_25 (2).csv", "Mill Creek_R11_07_26 (2).csv"], ["R7", "R11"]),
        (
            ["CONC_5MPH_01 (S).csv", "CONC_5MPH_02 (S).csv", "CONC_15MPH_01 (S).csv"],
            ["5MPH_01", "5MPH_02", "15MPH_01"],
        ),
        (["runs/crawl_1.csv", "runs\\crawl_2.csv"], ["crawl_1", "crawl_2"]),
        (["a/run.csv", "b/run.csv"], ["run (1)", "run (2)"]),
        (["a_very_long_name.csv", "a_very_long_name_again.csv"], ["name", "name_again"]),
    ],
)
def test_runs_are_named_by_what_tells_their_files_apart(files, names):
    assert short_names(files) == names


def test_a_railway_table_makes_the_traffic_rail_unless_the_file_says_otherwise():
    tables = ({}, {"railway": {}}, {"railway": {}, "assess": {"traffic": "road"}})
    assert [parse({"name": "Line", **more}).assess.traffic for more in tables] == ["road", "rail", "road"]
