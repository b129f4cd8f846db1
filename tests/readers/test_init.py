import re

import numpy as np
import pytest

import shm
from shm.readers import read_sensors


def test_the_starting_file_loads_and_so_do_its_commented_tables(tmp_path, monkeypatch, run_shm):
    monkeypatch.chdir(tmp_path)
    assert run_shm("init").status == 0
    # A simple span: pi / (2 L^2) sqrt(EI / m).
    assert run_shm("model", "bridge.toml", "--json").json["modes"][0]["frequency_hz"] == pytest.approx(
        3.427, 1e-3
    )
    path = tmp_path / "bridge.toml"
    path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", path.read_text()))
    assert shm.load(path).runs[0].is_crawl


def test_sensors_come_from_the_data_with_any_name(saved, tmp_path, run_shm):
    data = saved('Träger "7".z\\ [g];x]\\n[road [um/m];spare\n1,5;2;3\n2,5;1;3\n', "run 1.csv")
    out, name = tmp_path / "new" / "mill.toml", 'Mill "Creek"\n[road] {x}'
    outcome = run_shm("init", data, "--out", out, "--name", name, "--rate", "100", "--missing", "7")
    assert "spare" in outcome.err
    bridge = shm.load(out)
    record = read_sensors(bridge, bridge.records[0])
    assert (bridge.name, record.names, record.sample_rate_hz) == (name, ('Träger "7".z\\', "x]\\n[road"), 100)
    assert record.channels[0].values[0] == pytest.approx(1.5 * 9.80665)


def test_nothing_is_replaced_and_nothing_is_written_on_failure(saved, tmp_path, run_shm):
    mine = saved("mine", "mill.toml")
    assert (run_shm("init", mine).status, mine.read_text()) == (2, "mine")
    assert run_shm("init", saved(""), "--out", tmp_path / "b.toml").status == 2
    assert not (tmp_path / "b.toml").exists()


def test_a_crossing_is_not_taken_for_ambient_vibration(saved, tmp_path, run_shm):
    time = np.arange(1000) / 100
    drifting = np.random.default_rng(0).normal(0, 0.3, 1000) + time
    files = [
        saved("t,S [ue]\n" + "".join(f"{t},{s}\n" for t, s in zip(time, strain, strict=True)), name)
        for name, strain in (("quiet.csv", drifting), ("run.csv", drifting + 60 * np.exp(-((time - 5) ** 2))))
    ]
    path = tmp_path / "mill.toml"
    assert "listed as runs" in run_shm("init", *files, path).err
    assert [record.file for record in shm.load(path).records] == ["quiet.csv"]
    filled = path.read_text().replace("# {", "{").replace('speed = ""', 'speed = "45 mph"')
    path.write_text(filled)
    assert [run.file for run in shm.load(path).runs] == ["run.csv"]


def test_a_data_file_and_a_bridge_file_in_each_others_place_are_named_as_such(saved, run_shm):
    assert "a bridge file is needed" in run_shm("impact", saved("t,a\n0,1\n1,2\n", "run.csv")).err
    assert "a data file is needed" in run_shm("comfort", saved('name = "Mill"\n', "mill.toml")).err


@pytest.mark.parametrize(("right", "slip"), [("= 1.5e10", "= 1.5e7"), ('"9500 kg/m"', "9.5")])
def test_a_number_with_a_forgotten_unit_is_noticed(right, slip, tmp_path, run_shm):
    path = tmp_path / "mill.toml"
    run_shm("init", path)
    assert run_shm("model", path, "--json").json["warnings"] == []
    path.write_text(path.read_text().replace(right, slip))
    assert "no unit" in run_shm("model", path, "--json").json["warnings"][0]
