import csv

from shm.config import parse
from shm.report.tables.csv_files import write_tables
from shm.report.tables.text import TextTable
from shm.report.wording import in_words


def test_csv_keeps_numbers_as_numbers_and_text_as_text(tmp_path):
    cells = ("-0.125", "+12%", "=1+1", "-2+3", "@SUM(A1)", 'a,"b"', "–", "µε")
    write_tables(tmp_path, [TextTable("../A: b", ("=x",) * len(cells), (cells,))])
    with (tmp_path / "a-b.csv").open(encoding="utf-8-sig") as file:
        headings, row = csv.reader(file)
    assert (headings[0], row) == ("'=x", ["-0.125", "+12%", "'=1+1", "'-2+3", "'@SUM(A1)", 'a,"b"', "", "µε"])


def test_only_the_earlier_reports_own_tables_are_removed(tmp_path):
    (tmp_path / "mine.csv").touch()
    write_tables(tmp_path, [TextTable(title, ("a",), ()) for title in ("Posting", "Runs")])
    write_tables(tmp_path, [TextTable(title, ("a",), ()) for title in ("Runs", "Runs", "Index")])
    names = {file.name for file in tmp_path.iterdir()}
    assert names == {"mine.csv", "index.csv", "runs.csv", "runs-2.csv", "index-2.csv"}


def test_key_paths_become_words_and_file_names_stay():
    tables = {
        "name": "B",
        "vehicles": {"truck": {"axle_loads": [1e5]}},
        "sensors": {"S.1": {"quantity": "strain"}},
    }
    text = (
        "structure.girder.mass_per_length, vehicles.truck.tyre_stiffness, assess.design_lanes in "
        "structure.csv."
    )
    assert in_words(text, parse(tables)) == (
        "the girder's mass per length, the truck's tyre stiffness, the number of design lanes in "
        "structure.csv."
    )
    assert in_words("Fix sensors.S.1.depth.", parse(tables)) == "Fix sensor S.1's depth."
