from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from shm.readers import read, read_chunks, read_table

START = datetime(2024, 3, 25, 13, 5, tzinfo=UTC)


def table(times, values=None, heading="time"):
    values = np.arange(len(times)) + 0.5 if values is None else values
    return f"{heading};a\n" + "".join(f"{time};{value}\n" for time, value in zip(times, values, strict=True))


def ns(moment):
    return round(moment.timestamp() * 1e6) * 1000


def local_times(first, count, step, zone="Europe/Berlin"):
    return [f"{(first + row * step).astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M:%S}" for row in range(count)]


@pytest.mark.parametrize(
    ("form", "hours"),
    [
        ("%Y-%m-%dT%H:%M:%S.%fZ", 0),
        ("%Y-%m-%d %H:%M:%S.%f+02:00", 2),
        ("%Y/%m/%d %H:%M:%S.%f -0600", -6),
        ("%Y-%m-%d %H:%M:%S.%f UTC", 0),
        ("%d/%m/%Y %H:%M:%S.%f", 0),
        ("%m/%d/%Y %I:%M:%S.%f %p", 0),
        ("%d.%m.%Y;%H:%M:%S,%f", 0),
        ("%d-%b-%Y %H:%M:%S.%f", 0),
        ("%b %d, %Y %H:%M:%S.%f", 0),
        ("%a, %d %B %Y %H:%M:%S.%f GMT", 0),
        ("%Y%m%dT%H%M%S.%f", 0),
        ("%Y%m%d%H%M%S.%f", 0),
        ("%Y%m%d;%H:%M:%S.%f", 0),
        ("45376;%H:%M:%S.%f", 0),
    ],
)
def test_written_times(saved, form, hours):
    times = [(START + timedelta(hours=hours, seconds=row / 4)).strftime(form) for row in range(9)]
    record = read(saved(table(times, heading="date;time" if ";" in form else "time")))
    assert (record.start_ns, record.sample_rate_hz, record.names) == (ns(START), 4, ("a",))


@pytest.mark.parametrize(
    ("first", "step"),
    [
        (1711371900, 0.01),
        (1711371900 * 10**3, 10),
        (1711371900 * 10**6, 10**4),
        (1711371900 * 10**9, 10**7),
        (1711371900 + 2082844800, 0.01),
        (45376 + 785 / 1440, 0.01 / 86400),
        (739336 + 785 / 1440, 0.01 / 86400),
    ],
    ids=["s", "ms", "us", "ns", "LabVIEW", "spreadsheet", "MATLAB"],
)
def test_times_counted_from_an_epoch(saved, first, step):
    record = read(saved(table([first + row * step for row in range(300)])))
    assert record.sample_rate_hz == 100
    assert record.start_ns == pytest.approx(ns(START), abs=20_000, rel=0)


@pytest.mark.parametrize("times", [["23:59:59", "23:59:59.5", "00:00:00"], ["59:59.0", "59:59.5", "00:00.0"]])
def test_times_without_a_date_run_on_through_midnight(saved, times):
    record = read(saved(table(times)))
    assert (record.start_ns, record.sample_rate_hz, record.samples) == (None, 2, 3)


def test_day_or_month_first_is_asked_unless_the_file_shows_it(saved, refusal):
    path = saved(table(["03/04/2024 10:00", "03/04/2024 10:01"]))
    assert "--date-order" in refusal(path)
    assert read(path, date_order="dmy").start_ns == ns(datetime(2024, 4, 3, 10, tzinfo=UTC))
    assert read(path, date_order="mdy").start_ns == ns(datetime(2024, 3, 4, 10, tzinfo=UTC))
    first = datetime(2024, 3, 4, 22, tzinfo=UTC)  # midnight is long after the first rows
    times = [f"{first + timedelta(seconds=row):%m/%d/%Y %H:%M:%S}" for row in range(7300)]
    assert read(saved(table(times))).start_ns == ns(first)


@pytest.mark.parametrize("minutes", [1, 30, 60])
@pytest.mark.parametrize("day", [(3, 30), (10, 26)], ids=["spring", "autumn"])
def test_daylight_saving_leaves_no_gap_or_overlap(saved, small_blocks, day, minutes):
    first, count = datetime(2024, *day, 20, tzinfo=UTC), 600 // minutes
    record = read(
        saved(table(local_times(first, count, timedelta(minutes=minutes)))), timezone="Europe/Berlin"
    )
    assert (record.start_ns, record.warnings) == (ns(first), ())
    assert_array_equal(record["a"].values, np.arange(count) + 0.5)


def test_daylight_saving_without_a_zone_names_the_option(saved, refusal):
    autumn = local_times(datetime(2024, 10, 26, 23, tzinfo=UTC), 240, timedelta(minutes=1))
    assert "--timezone" in refusal(saved(table(autumn)))
    spring = local_times(datetime(2024, 3, 30, 23, tzinfo=UTC), 240, timedelta(minutes=1))
    assert "--timezone" in read(saved(table(spring))).warnings[0]


def test_the_repeated_and_the_skipped_hour(saved, refusal):
    second_pass = datetime(2024, 10, 27, 1, 10, tzinfo=UTC)
    path = saved(table(local_times(second_pass, 10, timedelta(minutes=1))))
    assert "UTC+01:00" in refusal(path, timezone="Europe/Berlin")
    assert read(path, timezone="UTC+01:00").start_ns == ns(second_pass)
    path = saved(table(local_times(second_pass, 90, timedelta(minutes=1))))
    assert read(path, timezone="Europe/Berlin").start_ns == ns(second_pass)
    path = saved(table(["2024-03-31 02:10", "2024-03-31 02:11"]))
    assert "does not exist" in refusal(path, timezone="Europe/Berlin")


@pytest.mark.parametrize(
    ("rate", "decimals"), [(6400, 6), (256, 3), (400, 3), (512, 3), (800, 3), (128, 2), (60, 2)]
)
def test_rounded_times_give_the_true_rate(saved, rate, decimals):
    record = read(saved(table([f"{row / rate:.{decimals}f}" for row in range(5000)])))
    assert record.sample_rate_hz == rate
    assert_array_equal(record["a"].values, np.arange(5000) + 0.5)


def test_times_to_the_second_give_rate_start_and_gaps(saved):
    rows = np.r_[30:1000, 2000:2950]
    times = [f"{START + timedelta(seconds=int(row // 100)):%Y-%m-%d %H:%M:%S}" for row in rows]
    record = read(saved(table(times, rows + 0.5)))
    assert (record.sample_rate_hz, record.start_ns) == (100, ns(START) + 300_000_000)
    assert_array_equal(record["a"].values[rows - 30], rows + 0.5)
    assert "coarse" in record.warnings[0]


@pytest.mark.parametrize("jitter", [0.05, 0.4, 0.7])
def test_jitter_in_the_stamps_leaves_the_samples_alone(saved, jitter):
    times = np.sort(np.arange(3000) + np.random.default_rng(1).uniform(-jitter, jitter, 3000)) / 200
    record = read(saved(table(times)))
    assert record.sample_rate_hz == 200
    assert_array_equal(record["a"].values, np.arange(3000) + 0.5)


def test_packets_stamped_on_arrival_are_no_gaps(saved):
    rows = np.arange(3000)
    record = read(saved(table(rows // 10 * 0.1 + rows % 10 * 1e-4 + rows // 10 % 3 * 0.002)))
    assert (record.sample_rate_hz, record.samples) == (100, 3000)
    assert "scatter" in record.warnings[0]


def test_uneven_sampling_is_interpolated_with_a_warning(saved):
    times = np.cumsum(np.r_[0, np.random.default_rng(2).uniform(0.002, 0.018, 2000)])
    record = read(saved(table(times, np.sin(2 * np.pi * times))))
    assert_allclose(record["a"].values, np.sin(2 * np.pi * record.time_s), atol=0.002)
    assert "interpolated" in record.warnings[0]


def test_a_drifting_rate_does_not_pass_for_an_even_one(saved):
    times = np.r_[np.arange(1000) / 100, 10 + np.arange(800) / 80]
    record = read(saved(table(times, np.sin(2 * np.pi * times))))
    assert_allclose(record["a"].values, np.sin(2 * np.pi * record.time_s), atol=0.002)


def test_lost_rows_are_nan(saved):
    kept = np.r_[0, np.flatnonzero(np.random.default_rng(3).random(1998) > 0.1) + 1, 1999]
    record = read(saved(table([f"{row / 100:.2f}" for row in kept], kept)))
    assert (record.sample_rate_hz, record.samples) == (100, 2000)
    assert_array_equal(np.flatnonzero(np.isfinite(record["a"].values)), kept)
    assert "gaps" in record.warnings[0]


def test_a_sample_counter_shows_lost_rows(saved):
    kept = np.r_[0:50, 53:100]
    record = read(saved(table(kept, kept, heading="sample")), rate=250)
    assert (record.sample_rate_hz, record.samples, record["a"].values[60]) == (250, 100, 60)


@pytest.mark.parametrize(
    ("rows", "word"), [(np.r_[0:200, 170:400], "repeat"), (np.r_[0:100, 200:300, 100:200, 300:400], "order")]
)
def test_replayed_and_late_rows_are_placed_once(saved, small_blocks, rows, word):
    path = saved(table(rows / 100, rows))
    record = read(path)
    assert_array_equal(record["a"].values, np.arange(400))
    assert word in " ".join(record.warnings)
    assert_array_equal(np.concatenate([piece["a"].values for piece in read_chunks(path)]), np.arange(400))


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (np.r_[0:200, 0:200] / 100, "steps back from 1.99 s to 0 s"),
        (np.r_[0:200, 100.5:300] / 100, "steps back"),
        (np.r_[0:400, 400:800:2] / 100, "changes from 100 to 50 Hz"),
        (np.r_[0:200, 3e9, 201:400] / 100, "jumps from 3.99 s to 30000000 s"),
        (np.r_[0:200, 1e31] / 100, "out of range"),
        (np.zeros(50), "every row"),
    ],
    ids=["reset", "set back", "rate change", "wild", "absurd", "stopped"],
)
def test_a_broken_clock_is_refused_and_can_be_overruled(saved, refusal, times, words):
    path = saved(table(times))
    assert words in refusal(path)
    assert read(path, time_column="none", rate=100).samples == len(times)


def test_a_given_rate_must_agree_with_the_times(saved, refusal):
    assert "100 Hz, not at the 200 Hz" in refusal(saved(table(np.arange(50) / 100)), rate=200)
    path = saved(table(np.arange(50) * 10))
    assert "--rate" in read(path).warnings[0]
    assert read(path, rate="0.1 kHz").sample_rate_hz == 100


def test_pieces_follow_each_other_in_time(saved, small_blocks):
    rows = np.r_[0:100, 400:500]
    pieces = list(read_chunks(saved(table(1711371900 + rows / 50))))
    assert [piece.samples for piece in pieces] == [90] * 5 + [50]
    assert [piece.start_ns for piece in pieces] == [ns(START) + index * 1_800_000_000 for index in range(6)]


def test_a_history_keeps_its_rows_as_they_are(saved):
    text = "date,f1 [Hz],temp [degF],note\n2024-01-05,3.1,32,dry\n2024-01-02,,50,wet\n2024-01-02,3.3,68,wet\n"
    history = read_table(saved(text))
    assert (history.times_ns // (86400 * 10**9)).tolist() == [19727, 19724, 19724]
    assert_allclose(
        [channel.values for channel in history.channels], [[3.1, np.nan, 3.3], [0, 10, 20]], atol=1e-9
    )


@pytest.mark.parametrize("bad_row", [3, 33, 47, 58, 110])
@pytest.mark.parametrize("bad", ["2024-10-27 02:61:00", "2024-13-27 02:30:00"])
def test_a_bad_stamp_in_the_repeated_hour_is_named_by_its_line(saved, refusal, small_blocks, bad_row, bad):
    # A file that starts in that hour is read ahead, to learn which pass it is in.
    times = list(local_times(datetime(2024, 10, 27, 0, 10, tzinfo=UTC), 120, timedelta(seconds=1)))
    times[bad_row] = bad
    message = refusal(saved(table(times)), timezone="Europe/Berlin")
    assert f"line {bad_row + 2}:" in message
    assert bad in message
