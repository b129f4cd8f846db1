import numpy as np
import pytest

from shm.errors import InputError
from shm.readers import join_records, read_appended
from shm.readers.text import detection
from shm.readers.text.layout import find_layout

TOA5 = '"TOA5","Mill","CR6"\r\n"TIMESTAMP","RECORD","A1"\r\n"TS","RN","mm"\r\n"","","Smp"\r\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("rate", [None, 10])
@pytest.mark.parametrize("header", [TOA5, "time,record,A1 [mm]\r\n"], ids=["TOA5", "CSV"])
def test_a_file_written_a_few_bytes_at_a_time_gives_each_row_once(saved, header, rate, encoding):
    rows = [f'"2024-07-01 12:00:{row / 10:04.1f}",{row},{row}.25\r\n' for row in range(30)]
    data = (header + "".join(rows)).encode(encoding)
    offset, records = 0, []
    for size in [*range(0, len(data), 7), len(data)]:
        appended = read_appended(saved(data[:size]), offset, rate=rate)
        offset = appended.offset
        records += appended.records
    if rate is None and offset < len(data):  # a lone last row does not give a rate
        records += read_appended(saved(data), offset, rate=10).records
    assert sum(record.samples for record in records) == 30
    joined = join_records(records)
    assert (joined.sample_rate_hz, joined.warnings) == (10, ())
    np.testing.assert_allclose(joined["A1"].values, (np.arange(joined.samples) + 0.25) / 1000)


def test_rows_without_dates_say_where_they_lie_and_a_shorter_file_starts_again(saved):
    text = "time,a\n0.0,1\n0.1,2\n0.2,3\n"
    first = read_appended(saved(text + "0.3,4"))
    second = read_appended(saved(text + "0.3,45\n0.4,5\n"), first.offset)
    assert (second.records[0]["a"].values.tolist(), second.elapsed_s, second.is_from_start) == (
        [45, 5],
        0.3,
        False,
    )
    assert read_appended(saved(text), second.offset).is_from_start


def long_file(rows, heading="time,a,note"):
    return f"{heading}\n" + "".join(f"{row / 10:.1f},{row}.5,<{row}\n" for row in range(rows))


def test_a_long_file_has_its_layout_found_once_and_keeps_its_warnings(saved, monkeypatch):
    searches = []
    monkeypatch.setattr(detection, "find_layout", lambda *given: searches.append(1) or find_layout(*given))
    first = read_appended(saved(long_file(5000, "time,once,note")))
    second = read_appended(saved(long_file(5010, "time,once,note")), first.offset)
    assert len(searches) == 1
    assert second.records[0]["once"].values.tolist() == [row + 0.5 for row in range(5000, 5010)]
    assert second.records[0].warnings == first.records[0].warnings
    assert "'note' is left out" in second.records[0].warnings[0]


def test_another_header_or_other_options_have_a_layout_of_their_own(saved):
    assert read_appended(saved(long_file(5000))).records[0].names == ("a",)
    path = saved(long_file(5000, "time,b,note"))
    assert read_appended(path).records[0].names == ("b",)
    with pytest.raises(InputError, match="decimal mark"):
        read_appended(path, decimal=",")


def test_a_bad_stamp_among_earlier_rows_is_named_when_new_ones_begin_in_the_repeated_hour(saved):
    rows = [f"2024-10-27 02:10:{second:02d},{second}.5\n" for second in range(60)]
    rows[40] = "2024-10-27 02:70:40,40.5\n"
    old = "time,a\n" + "".join(rows[:55])
    with pytest.raises(InputError, match="line 42: '2024-10-27 02:70:40'"):
        read_appended(saved(old + "".join(rows[55:])), len(old), timezone="Europe/Berlin")
