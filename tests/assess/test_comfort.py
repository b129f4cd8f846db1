import math
from dataclasses import asdict
from itertools import pairwise

import numpy as np
import pytest

from shm import Channel, InputError, Record
from shm.assess import CRITERIA, assess_comfort, limit_for
from shm.config import parse

TIME = np.arange(12_000) / 100


def sine(size, frequency):
    return size * np.sin(2 * np.pi * frequency * TIME)


def record(values):
    return Record((Channel("A", values, "acceleration"),), 100.0)


def judged(values, direction="vertical", **options):
    return assess_comfort(record(values), directions={"A": direction}, **options).channels["A"]


def settings(**tables):
    return parse({"name": "Test", "assess": {"criteria": tables}}).assess


@pytest.mark.parametrize(("direction", "weight"), [("vertical", 0.9648), ("lateral", 0.5143)])
def test_measures_of_a_sine_match_their_closed_forms(direction, weight):
    channel = judged(9.81 + sine(0.6, 3.981), direction)
    assert channel.peak == pytest.approx(0.6, rel=0.003)
    assert channel.weighted_rms == pytest.approx(0.6 * weight / math.sqrt(2), rel=0.002)
    assert channel.mtvv == pytest.approx(channel.weighted_rms, rel=0.005)
    assert channel.vdv == pytest.approx(0.6 * weight * (3 / 8 * 120) ** 0.25, rel=0.002)
    assert channel.max_rms == pytest.approx(0.6 / math.sqrt(2), rel=0.005)
    assert channel.peak_velocity == pytest.approx(0.6 / (2 * np.pi * 3.981), rel=0.015)
    assert channel.dominant_frequency_hz == pytest.approx(3.981, rel=0.002)


def test_pieces_give_the_measures_history_and_verdicts_of_the_whole():
    random = np.random.default_rng(0)
    values = 9.81 + random.normal(0, 0.02, 250_000) * np.repeat(random.lognormal(0, 1, 250), 1000)
    values[5000:9000] = values[77_777] = np.nan
    whole = assess_comfort(record(values))
    cuts = [0, 1, 2, *np.sort(random.integers(2, len(values), 40)), len(values)]
    cut = assess_comfort(record(values).cut(*ends) for ends in pairwise(cuts))
    first, second = (result.to_dict()["channels"]["A"] for result in (whole, cut))
    assert len(whole.channels["A"].history) == 625
    for key, series in first.pop("history").items():
        assert second["history"][key] == pytest.approx(series, rel=1e-8, nan_ok=True)
    for name, verdict in first.pop("criteria").items():
        assert second["criteria"][name] == pytest.approx(verdict)
    assert first.pop("faults") == second["faults"]
    assert {key: second[key] for key in first} == pytest.approx(first, nan_ok=True)


@pytest.mark.parametrize("missing", ["a long gap", "dropouts"])
@pytest.mark.parametrize("direction", ["vertical", "lateral"])
def test_a_gap_is_never_counted_as_calm(missing, direction):
    values = 9.81 + sine(0.15, 1.0)
    whole = judged(values, direction)
    values[
        slice(3000, 9000) if missing == "a long gap" else np.random.default_rng(0).random(12_000) < 0.1
    ] = np.nan
    channel = judged(values, direction)
    assert channel.weighted_rms == pytest.approx(whole.weighted_rms, rel=0.01)
    assert channel.measured_s == np.isfinite(values).sum() / 100
    assert "that was measured" in channel.criteria["en1990"].note
    if missing == "a long gap":
        assert all(math.isnan(second.peak) for second in channel.history[30:90])


@pytest.mark.parametrize("value", [np.nan, 9.81])
def test_a_missing_or_dead_channel_passes_nothing(value):
    result = assess_comfort(record(np.full(3000, value)))
    assert {verdict.passed for verdict in result.channels["A"].criteria.values()} == {None}
    assert result.warnings


def test_a_clipped_channel_can_fail_but_not_pass():
    channel = judged(np.clip(sine(3, 2), -0.8, 0.8))
    assert (channel.faults[-1].kind, abs(channel.faults[-1].size)) == ("clipped", 0.8)
    assert (channel.criteria["en1990"].passed, channel.criteria["wright_walker"].passed) == (False, None)
    assert not judged(np.round(sine(0.6, 0.5), 3)).faults


def test_velocity_is_not_judged_when_the_strongest_motion_precedes_it():
    verdict = judged(sine(2, 2) * np.exp(-TIME)).criteria["new_zealand"]
    assert (verdict.value, verdict.passed) == (None, None)


def test_a_spike_is_a_fault_and_a_burst_is_an_exceedance():
    calm = np.random.default_rng(0).normal(9.81, 0.01, len(TIME))
    spiked = calm.copy()
    spiked[4000] += 5
    channel = judged(spiked)
    assert channel.criteria["en1990"].passed
    assert [(fault.kind, fault.time_s) for fault in channel.faults] == [("spike", 40.0)]
    channel = judged(calm + np.where((TIME >= 40) & (TIME < 40.5), sine(0.9, 6), 0))
    assert (channel.criteria["en1990"].passed, channel.faults) == (False, ())


@pytest.mark.parametrize(
    ("name", "direction", "size", "frequency", "limit", "passed", "band"),
    [
        ("en1990", "vertical", 0.69, 2, 0.7, True, "within the limit"),
        ("en1990", "vertical", 0.71, 2, 0.7, False, "over the limit"),
        ("en1990", "lateral", 0.3, 1, 0.2, False, "over the limit"),
        ("en1990_crowd", "longitudinal", 0.3, 1, 0.4, True, "within the limit"),
        ("en1990_ballasted", "vertical", 4, 12, 3.5, False, "over the limit"),
        ("en1990_direct", "vertical", 4, 12, 5.0, True, "within the limit"),
        ("bs5400", "vertical", 0.9, 4, 1.0, True, "within the limit"),
        ("bs5400", "vertical", 0.9, 7, None, None, ""),
        ("setra", "vertical", 0.4, 2, 1.0, True, "maximum comfort"),
        ("hivoss", "vertical", 2.6, 2, 1.0, False, "CL4, unacceptable"),
        ("setra", "lateral", 0.4, 1, 0.1, False, "minimum comfort (unconfirmed)"),
        ("hivoss", "lateral", 0.12, 1, 0.3, True, "CL2, medium comfort (unconfirmed)"),
        ("bs5400", "lateral", 0.4, 1, None, None, ""),
        ("iso2631", "vertical", 0.75, 6.31, 0.315, False, "a little uncomfortable to fairly uncomfortable"),
        ("wright_walker", "vertical", 2.6, 3, 2.54, False, "unpleasant to few"),
        ("wright_walker_sustained", "vertical", 0.13, 3, 0.254, True, "perceptible"),
        ("new_zealand", "vertical", 0.75, 2, 0.05588, False, "over the limit"),
        ("new_zealand", "vertical", 0.75, 3, 0.05588, True, "within the limit"),
        ("iso10137", "vertical", 0.1 * math.sqrt(2), 16, None, None, "10.0 times the base curve"),
        ("din4150", "vertical", 0.025, 6.31, None, None, "noticeable"),
    ],
)
def test_verdicts(name, direction, size, frequency, limit, passed, band):
    verdict = judged(sine(size, frequency), direction, criteria=[name]).criteria[name]
    assert (verdict.limit, verdict.passed, verdict.band) == (
        limit and pytest.approx(limit, rel=0.002),
        passed,
        band,
    )
    assert verdict.value > 0
    assert verdict.source
    assert passed is not None or verdict.note


def test_bs5400_reads_the_fundamental_and_not_a_stronger_high_mode():
    values = sine(0.3, 2.25) + sine(0.6, 9)
    assert judged(values).criteria["bs5400"].limit == pytest.approx(0.75, rel=0.002)
    assert judged(values, frequency_hz=1.0).criteria["bs5400"].limit == pytest.approx(0.5)


def test_the_users_own_limits_curves_and_classes():
    own = settings(
        owner={"vertical": [["1 Hz", 0.2], [16, 3.2]], "measure": "max_rms"},
        en1990={"vertical": "0.05 g"},
        iso10137={"multiplier": 60},
        setra={"lateral": 0.3, "lateral_bands": [0.15, 0.3, 0.8]},
    )
    criteria = judged(sine(0.6, 5), settings=own).criteria
    assert criteria["owner"].limit == pytest.approx(1.0, rel=0.002)
    assert (criteria["en1990"].limit, criteria["en1990"].passed) == (pytest.approx(0.4903325), False)
    assert criteria["iso10137"].limit == pytest.approx(0.3, rel=0.001)
    lateral = judged(sine(0.25, 1), "lateral", settings=own).criteria
    assert (lateral["setra"].band, lateral["en1990"].limit) == ("class 2 of 4", 0.2)
    # The 2 Hz part alone is over its limit, though the stronger 14 Hz part is far within its own.
    assert judged(sine(0.6, 2) + sine(1.0, 14), settings=own).criteria["owner"].passed is False


def test_a_lateral_limit_is_unconfirmed_until_the_user_gives_it():
    assert "unconfirmed" in limit_for("hivoss", "lateral").source
    assert "unconfirmed" not in limit_for("hivoss", "vertical").source
    own = limit_for("hivoss", "lateral", settings=settings(hivoss={"lateral": 0.5}))
    assert (own.value, "unconfirmed" in own.source) == (0.5, False)


def test_limits_for_a_stream():
    assert asdict(limit_for("en1990", "lateral")) == {
        "measure": "peak",
        "value": 0.2,
        "source": CRITERIA["en1990"].source,
    }
    assert limit_for("bs5400", frequency_hz=4).value == pytest.approx(1.0)
    for arguments, words in {
        ("bs5400",): "Give frequency",
        ("new_zealand", "lateral"): "assess.criteria.new_zealand",
        ("iso10137",): "multiplier",
        ("en190",): "en1990",
    }.items():
        with pytest.raises(InputError, match=words):
            limit_for(*arguments)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"vertical": "2 in/s"}, "peak_velocity"),
        ({"vertical": -1}, "above zero"),
        ({"vertical": [[4, 1], [2, 1]]}, "do not rise"),
        ({"vertical": [1, 2]}, "a curve is"),
        ({"lateral_bands": [0.3, 0.1]}, "do not rise"),
    ],
)
def test_bad_criteria_are_refused_with_their_place(table, words):
    with pytest.raises(InputError, match=rf"assess\.criteria\.own.*{words}"):
        settings(own=table)


def test_an_unknown_unit_is_refused_and_a_doubtful_one_is_named():
    with pytest.raises(InputError, match="--unit"):
        assess_comfort(Record((Channel("A", sine(1, 2)),), 100.0))
    assert "the unit is g" in assess_comfort(record(1 + sine(0.1, 2))).warnings[0]
    assert "the unit is m/s^2" in assess_comfort(record(96.2 + sine(0.1, 2))).warnings[0]


@pytest.mark.parametrize("samples", [1, 2, 9, 30])
def test_a_very_short_record_is_measured_whole(samples):
    assert judged(sine(1, 2)[:samples]).measured_s == samples / 100


def test_a_name_that_suggests_a_horizontal_sensor_is_queried():
    names = "X-Axis", "accY", "A2_lateral", "CE.1.HNE", "Z-Axis", "Bay 2", "plate"
    channels = tuple(Channel(name, sine(0.1, 2)[:1500], "acceleration") for name in names)
    taken, queried = assess_comfort(Record(channels, 100.0)).warnings
    assert [name for name in names if name in queried] == list(names[:2])
    assert [name for name in names if name in taken] == list(names[2:4])


def test_a_name_that_says_horizontal_gets_the_lateral_limit_unless_it_is_overridden():
    swaying = Record((Channel("CE.1.HNE", sine(0.3, 1), "acceleration"),), 100.0)
    by_name = assess_comfort(swaying).channels["CE.1.HNE"]
    assert (by_name.direction, by_name.criteria["en1990"].passed) == ("lateral", False)
    told = assess_comfort(swaying, directions={"CE.1.HNE": "vertical"})
    assert (told.channels["CE.1.HNE"].criteria["en1990"].passed, told.warnings) == (True, ())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate", [0.1, 20.0, 2000.0])
def test_every_finite_sample_of_a_ragged_record_is_counted(rate):
    random = np.random.default_rng(0)
    values = random.choice([np.nan, np.inf, 0.0, 1.0], 600) + random.normal(size=600)
    result = assess_comfort(Record((Channel("A", values, "acceleration"),), rate))
    assert result.channels["A"].measured_s == pytest.approx(np.isfinite(values).sum() / rate)


def at_rate(values, rate, **options):
    return assess_comfort(Record((Channel("A", values, "acceleration"),), rate), **options).channels["A"]


def test_clipping_is_found_at_a_high_sample_rate():
    values = 0.9 * np.sin(2 * np.pi * 1.7 * np.arange(40_000) / 2000)
    assert at_rate(np.clip(values, -0.6, 0.6), 2000).criteria["en1990"].passed is None
    for decimals in (1, 2, 3, 6, 16):
        assert not at_rate(np.round(9.81 + values, decimals), 2000).faults
    assert not judged(9.81 + sine(3, 7.1)).faults


def test_zeros_that_fill_a_dropout_are_missing_and_not_free_fall():
    values = 9.81 + sine(0.3, 2.3)
    values[4000:4200] = 0
    result = assess_comfort(record(values).cut(*ends) for ends in pairwise([0, 3997, 4000, 4100, 12_000]))
    channel = result.channels["A"]
    assert (channel.peak, channel.measured_s) == (pytest.approx(0.3, rel=0.02), 118)
    assert "200 reading(s) of exactly zero" in result.warnings[0]
    assert judged(np.where(TIME < 40, sine(9, 2.3), 0)).measured_s == 120


def test_a_stuck_reading_is_not_counted_as_calm():
    values = 9.81 + sine(0.6, 6.3)
    values[3000:] = values[3000]
    result = assess_comfort(record(values).cut(*ends) for ends in pairwise([0, 2997, 3050, 12_000]))
    criteria = result.channels["A"].criteria
    assert (criteria["iso2631"].value < 0.315, criteria["iso2631"].passed) == (True, None)
    assert "For the 25 %" in criteria["en1990"].note
    assert "stands still for 90 s" in result.warnings[0]
    assert not assess_comfort(record(np.round(sine(1, 2) * np.exp(-TIME), 2))).warnings


def test_an_exceedance_that_is_only_a_shift_of_the_offset_says_so():
    assert "offset shifts" in judged(sine(0.1, 2) + (TIME > 50)).criteria["en1990"].note
    assert not judged(sine(1, 0.3)).criteria["en1990"].note


@pytest.mark.parametrize(
    ("name", "rate", "samples", "low_pass", "passed"),
    [
        ("en1990", 100, 30, None, None),
        ("en1990", 2, 600, None, None),
        ("en1990", 20, 600, None, True),
        ("en1990_ballasted", 50, 600, None, None),
        ("en1990_ballasted", 200, 600, 10, None),
        ("en1990_ballasted", 200, 600, 30, True),
    ],
)
def test_a_record_too_short_or_too_slow_passes_nothing(name, rate, samples, low_pass, passed):
    channel = at_rate(sine(0.2, 4.1)[:samples], rate, criteria=[name], low_pass_hz=low_pass)
    assert channel.criteria[name].passed is passed


def test_a_pass_that_a_missed_crest_could_undo_says_so():
    values = 0.8 * np.sin(2 * np.pi * 25 * TIME + np.pi / 4)
    assert "miss a crest by 29.3%" in judged(values).criteria["en1990"].note


def test_bs5400_does_not_take_a_vehicles_passage_for_the_fundamental():
    since = (TIME - 40) / 0.35
    passage = 0.3 * (1 - 2 * since**2) * np.exp(-(since**2))
    ringing = np.where(TIME > 40, sine(0.2, 3.4) * np.exp(-0.4 * np.abs(TIME - 40)), 0)
    assert judged(passage + ringing).criteria["bs5400"].limit == pytest.approx(0.5 * 3.4**0.5, rel=0.01)
