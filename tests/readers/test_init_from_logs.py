"""`shm init` on a folder with a run log and a sensor list."""

import csv
import io

import openpyxl
import pytest

import shm
from shm.updating.measurements import measure
from tests.girder_test import SHARES, readings, write_run

LOG = """Mill Creek load test
Weather: dry

Run,Data file,Truck path,Direction,Speed (km/h),Notes
1,test_a.csv,West lane,NB,7.2,
2,test_b.csv,East lane,SB,7.2,"wet, slow"
3,TEST_C,West lane,SB,54,
"""
SENSORS = """Gauge,Type,Units,Station (m),Offset (m),Girder,Height (mm)
G*,Strain gage,strain,,,,
G4,,,10,-3,4,0
G3,,,10,-1,3,0
G2,,,10,1,2,0
G1,,,10,3,1,0
T1,Strain gage,strain,10,3,1,600
"""
BRIDGE = ("--span", "20 m", "--width", "8 m", "--axle-loads", "60,120 kN", "--axle-spacings", "4 m")


@pytest.fixture
def folder(tmp_path):
    for name, speed, lane in (("a", 2, "left"), ("b", 2, "right"), ("c", 15, "left")):
        signals = readings(speed, SHARES[lane])
        write_run(tmp_path / f"test_{name}.csv", signals | {"T1": -0.2 * signals["G1"]})
    (tmp_path / "log.csv").write_text(LOG)
    (tmp_path / "gauges.csv").write_text(SENSORS)
    return tmp_path


@pytest.fixture
def init(folder, run_shm):
    return lambda *options: run_shm("init", folder, "--out", folder / "b.toml", *options)


def driven(bridge):
    return [
        (run.file, bridge.lane(run.lane).y, bridge.lane(run.lane).direction, round(run.speed, 2))
        for run in bridge.runs
    ]


DRIVEN = [
    ("test_a.csv", 2, "forward", 2),
    ("test_b.csv", -2, "backward", 2),
    ("test_c.csv", 2, "backward", 15),
]


def test_a_folder_becomes_a_bridge_file_that_gives_the_true_shares(folder, init):
    assert init(*BRIDGE).status == 0
    bridge = shm.load(folder / "b.toml")
    assert (driven(bridge), bridge.run_names, bridge.report.heading) == (
        DRIVEN,
        ["Run 1", "Run 2", "Run 3"],
        "north",
    )
    assert bridge.vehicles["truck"].axle_loads == (60e3, 120e3)
    assert [name for name, sensor in bridge.sensors.items() if sensor.is_predicted] == ["row1"]
    result = shm.measure_impact(bridge)
    assert list(result.rows["row1"].shares["east"].values()) == pytest.approx(SHARES["right"], abs=1e-3)
    assert result.neutral_axes["G1"].above_underside == pytest.approx(0.5, abs=0.002)
    assert not any("example" in warning for warning in result.warnings)


def test_example_values_are_never_used_unnoticed(folder, init):
    assert "example values" in init().err
    warning = shm.measure_impact(shm.load(folder / "b.toml")).warnings[0]
    assert "the axle loads of 'truck'" in warning
    assert "the span" in warning


def test_one_workbook_holds_both_tables(folder, init):
    book = openpyxl.Workbook()
    for title, file in (("Log", folder / "log.csv"), ("Gauges", folder / "gauges.csv")):
        sheet = book.create_sheet(title)
        for row in csv.reader(io.StringIO(file.read_text())):
            sheet.append(
                [float(cell) if cell.lstrip("-").replace(".", "").isdigit() else cell for cell in row]
            )
        file.unlink()
    book.save(folder / "test.xlsx")
    assert init(*BRIDGE).status == 0
    bridge = shm.load(folder / "b.toml")
    assert (driven(bridge), bridge.gauge_rows["row1"].sensors) == (DRIVEN, ("G1", "G2", "G3", "G4"))


@pytest.mark.parametrize(
    ("log", "options"),
    [
        (
            "file;lane;dir;speed\ntest_a.csv;1;up;7,2 km/h\ntest_b.csv;2;down;2 "
            "m/s\ntest_c.csv;1;down;54 KPH\n",
            (),
        ),
        ("File\tLane\tHeading\tSpeed_kmh\na\tN\tW to E\t7.2\nb\tS\tE to W\t7.2\nc\tN\tWestbound\t54\n", ()),
        ("File,Offset (m),Direction,Speed [m/s]\nC:\\x\\test_a.csv,2,+x,2\nb,-2,-x,2\nc,2,-x,15\n", ()),
        (
            "File,Lane,Direction,Speed (m/s)\na,Upstream,S,2\nb,Downstream,N,2\nc,Upstream,N,15\n",
            ("--lane", "upstream=2 m", "--lane", "Downstream=-2"),
        ),
    ],
)
def test_logs_as_other_engineers_keep_them(log, options, folder, init):
    (folder / "log.csv").write_text(log, encoding="utf-16")
    outcome = init(*BRIDGE, *options)
    assert outcome.status == 0, outcome.err
    assert driven(shm.load(folder / "b.toml")) == DRIVEN


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("log.csv", "test_b.csv", "test_x.csv", ("row 6", "no file 'test_x.csv'", "Did you mean")),
        (
            "log.csv",
            "East lane",
            "Easst",
            ("row 6", "lane 'Easst' is unknown", "Did you mean 'east'", "--lane"),
        ),
        ("log.csv", "East lane", "7", ("row 6", "lane '7' is unknown", "--lane")),
        ("log.csv", "East lane", "", ("row 6", "blank", "Fill it in")),
        ("log.csv", "Speed (km/h)", "Speed", ("row 5", "has no unit", "'Speed (mph)'")),
        ("log.csv", "SB,54", "SB,fast", ("row 7", "not a number", "such as")),
        ("log.csv", "SB,54", "EB,54", ("row 7", "not a direction", "north or south")),
        ("log.csv", "test_b.csv", "test_a.csv", ("row 6", "row 5 names", "one row")),
        ("gauges.csv", "G3,", "G33,", ("row 4", "no column 'G33'", "Did you mean 'G3'")),
        ("gauges.csv", "G3,,,10,", "G3,,,,", ("row 4", "x is blank", "Fill it in")),
        ("gauges.csv", "Offset (m)", "Offset", ("row 3", "has no unit", "'Offset (ft)'")),
        ("gauges.csv", "gage,strain,10", "gage,g,10", ("row 7", "not a unit of strain", "Correct")),
    ],
)
def test_a_bad_row_exits_2_with_its_number_and_the_remedy(file, old, new, words, folder, init):
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    outcome = init(*BRIDGE)
    assert (outcome.status, outcome.out, (folder / "b.toml").exists()) == (2, "", False)
    assert [word for word in (file, *words) if word not in outcome.err] == []


def test_waterloo_from_its_folder_its_log_and_its_loggers_description(shared, run_shm, tmp_path):
    row = "B7053 B7061 B7054 B7048 B7045 B7050 B7049 B7058 B5408 B7057".split()  # noqa: SIM905
    (tmp_path / "s.csv").write_text("Gauge,Row\n" + "".join(f"{name},midspan\n" for name in row))
    truck = ("--axle-loads", "16320,16500,16500 lbf", "--axle-spacings", "18,4.5 ft")
    options = ("--sensors", tmp_path / "s.csv", "--span", "22 ft 2 in", *truck, "--out", tmp_path / "b.toml")
    assert run_shm("init", shared / "load-tests" / "waterloo", *options).status == 0
    bridge, by_hand = shm.load(tmp_path / "b.toml"), shm.load("models/waterloo.toml")
    for mine, theirs in zip(bridge.runs, by_hand.runs, strict=True):
        assert (mine.file.endswith(theirs.file), mine.speed) == (True, theirs.speed)
        assert bridge.lane(mine.lane).direction == by_hand.lane(theirs.lane).direction
    assert bridge.sensors["midspan"].columns == by_hand.sensors["midspan"].columns
    assert (bridge.sensors["A2149"].unit, bridge.report.test_date, bridge.report.units) == (
        "g",
        "07/25/2019",
        "us",
    )
    measured = measure(bridge, None, lambda stage, done: None)
    # The edge girders ring at 7 and 17.9 Hz, and the deck's own broad peak does not recur between the runs.
    assert measured.modes.modes
    assert all(mode.local for mode in measured.modes.modes)
    result = measured.impact
    assert len(result.gauges) == 38
    # Computed independently: the mean never exceeds its crawl by more than 0.04, and this gauge does by
    # 0.125.
    edge = result.gauges["B7057_18A"]
    assert (edge.impact_factor, edge.impact_run) == (pytest.approx(0.125, abs=0.002), "R33")
    assert result.gauges["midspan"].impact_factor < 0.04


def test_a_row_takes_the_bottom_gauges_whatever_the_order_of_the_list(folder, init):
    rows = ["T1,10,1,top flange", *(f"G{n},10,{n},bottom flange" for n in (2, 1, 4, 3))]
    (folder / "gauges.csv").write_text(
        "Sensor,x (m),Beam,Location,Unit\n" + "".join(f"{row},strain\n" for row in rows)
    )
    assert init(*BRIDGE).status == 0
    bridge = shm.load(folder / "b.toml")
    assert [row.sensors for row in bridge.gauge_rows.values()] == [("G1", "G2", "G3", "G4")]
    assert not bridge.sensors["T1"].is_predicted
