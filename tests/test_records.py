"""A unit is converted or refused, never ignored."""

import pickle
from dataclasses import replace

import numpy as np
import pint
import pytest

import shm

G = 9.80665
SINE = np.sin(2 * np.pi * 2.5 * np.arange(3000) / 100)


def test_a_fifth_of_g_fails_the_comfort_criteria():
    deck = shm.Channel("deck", 0.2 * SINE, "acceleration", unit="g")
    found = shm.assess_comfort(shm.Record((deck,), 100)).channels["deck"]
    assert found.peak == pytest.approx(0.2 * G, rel=0.02)
    assert found.criteria["en1990"].passed is False


@pytest.mark.parametrize(
    ("quantity", "unit", "given", "si"),
    [
        ("acceleration", "mg", 500, G / 2),
        ("acceleration", "M/S2", 2, 2),
        ("strain", "µε", 120, 120e-6),
        ("strain", "%", 0.1, 1e-3),
        ("reaction", "kip", 1, 4448.2216),
        ("temperature", "°F", 212, 100),
    ],
)
def test_values_are_converted_once(quantity, unit, given, si):
    values = np.array([given], float)
    channel = shm.Channel("c", values, quantity, unit)
    copies = [
        replace(channel, name="d"),
        shm.Channel(channel.name, channel.values, channel.quantity, channel.unit),
        pickle.loads(pickle.dumps(shm.Record((channel,), 1))).cut(0, 1)["c"],
    ]
    assert [each.values[0] for each in (channel, *copies)] == pytest.approx([si] * 4)
    assert values[0] == given


def test_a_channel_of_a_file_is_not_converted_again(tmp_path):
    (tmp_path / "a.csv").write_text("time,A [g]\n0,1\n0.01,2\n0.02,3\n")
    read = shm.read(tmp_path / "a.csv")["A"]
    assert read.unit == "g"
    assert shm.Channel("B", -read.values, read.quantity, read.unit).values == pytest.approx(
        [-G, -2 * G, -3 * G]
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((SINE, "acceleration", "mm"), "cannot be converted"),
        ((SINE, "acceleration", "gee"), "not a unit"),
        ((SINE, "strain", "mV/V"), "calibration factor"),
        ((SINE, "g"), 'unit="g"'),
        ((SINE, "aceleration"), "Did you mean 'acceleration'"),
        ((np.ones((9, 2)), "acceleration"), "from_array"),
        ((["1", "x"],), "not numbers"),
        ((SINE * 1j,), "not numbers"),
        ((pint.Quantity(SINE, "ft/s^2"), "acceleration"), "carry the unit"),
    ],
)
def test_what_cannot_be_converted_is_refused(arguments, words):
    with pytest.raises(shm.InputError, match=f"channel 'c'.*{words}"):
        shm.Channel("c", *arguments)


def test_masked_samples_are_missing():
    channel = shm.Channel("c", np.ma.masked_equal([1, -9, 3], -9), "deflection", "mm")
    assert channel.values == pytest.approx([1e-3, np.nan, 3e-3], nan_ok=True)
