"""Simulated lateral acceleration of footbridges. It shares no code with the monitor.

One sine mode is driven by walkers who cross one by one, each with a force of 35 N at half their own pace.
Each also pushes with 300 N s/m times the deck's velocity under them (Dallard et al. 2001), up to 150 N.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

RATE = 20.0
_FORCE, _FEEDBACK, _MOST_FEEDBACK = 35.0, 300.0, 150.0
_NOISE = 0.002  # m/s^2


@dataclass(frozen=True)
class Footbridge:
    frequency: float = 0.9
    damping: float = 0.007
    modal_mass: float = 150e3
    span: float = 100.0

    @classmethod
    def drawn(cls, rng):
        mass = math.exp(rng.uniform(math.log(50e3), math.log(300e3)))
        return cls(rng.uniform(0.5, 1.1), rng.uniform(0.004, 0.015), mass, rng.uniform(60, 150))

    @property
    def critical_crowd(self):
        return 8 * math.pi * self.damping * self.modal_mass * self.frequency / _FEEDBACK

    def response(self, force, walkers=None):
        """`walkers` is the sum of their mode shape squared. Without force, each step is exact."""
        omega, step = 2 * math.pi * self.frequency, 1 / RATE
        cosine, sine = math.cos(omega * step), math.sin(omega * step)
        x = v = 0.0
        accelerations = []
        walkers = np.zeros(len(force)) if walkers is None else walkers
        for push, count in zip(force.tolist(), walkers.tolist(), strict=True):
            push += count * _MOST_FEEDBACK * math.tanh(_FEEDBACK * v / _MOST_FEEDBACK)
            driven = push / self.modal_mass - 2 * self.damping * omega * v
            accelerations.append(driven - omega**2 * x)
            v += driven * step
            x, v = cosine * x + sine * v / omega, cosine * v - sine * omega * x
        return np.array(accelerations)


def _crowd(bridge, people, rng):
    """The response to a stream that keeps about so many people on the span at each sample."""
    force, walkers = np.zeros(len(people)), np.zeros(len(people))
    for start in np.repeat(np.arange(len(people)), rng.poisson(people * 1.3 / bridge.span / RATE)):
        crossing = bridge.span / max(rng.normal(1.3, 0.15), 0.8) * RATE
        samples = np.arange(min(int(crossing), len(people) - start))
        shape, own = np.sin(np.pi * samples / crossing), slice(start, start + len(samples))
        phase = 2 * np.pi * (rng.normal(0.93, 0.087) * samples / RATE + rng.random())
        force[own] += _FORCE * shape * np.sin(phase)
        walkers[own] += shape**2
    return bridge.response(force, walkers)


def _coloured(count, seconds, rng):
    """Gaussian, of unit variance, and correlated over so long."""
    kept = math.exp(-1 / (seconds * RATE))
    return lfilter([math.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(count), zi=[rng.normal()])[0]


def growing_crowd(bridge, seconds, rng):
    """From a third of the critical crowd to between 1.5 and 2.5 times it, at three quarters of the record."""
    share = np.interp(np.arange(seconds * RATE), [0, 0.75 * seconds * RATE], [1 / 3, rng.uniform(1.5, 2.5)])
    return _crowd(bridge, share * bridge.critical_crowd, rng)


def steady_crowd(bridge, seconds, rng):
    return _crowd(bridge, np.full(round(seconds * RATE), rng.uniform(0.2, 0.5) * bridge.critical_crowd), rng)


def wind(bridge, seconds, rng):
    """Gusts whose strength varies by a factor of 1.6 within half a minute, and an rms of up to 0.1 m/s^2."""
    count = round(seconds * RATE)
    values = bridge.response(_coloured(count, 2, rng) * np.exp(0.5 * _coloured(count, 30, rng)))
    return values * rng.uniform(0.03, 0.1) / values.std()


def knocks(bridge, seconds, rng):
    """One in every five minutes, as of a boat or a vehicle, which leaves up to 1 m/s^2."""
    force = np.zeros(round(seconds * RATE))
    for start in np.arange(150, seconds - 30, 300):
        first, length = round((start + rng.uniform(0, 20)) * RATE), rng.integers(1, 9)
        impulse = rng.uniform(0.1, 1) * bridge.modal_mass / (2 * np.pi * bridge.frequency)
        force[first : first + length] = impulse * RATE / length
    return bridge.response(force)


def faulty_sensor(bridge, seconds, rng):
    """Light wind, with one fault in every five minutes."""
    values = wind(bridge, seconds, rng) / 4
    for start in np.arange(100, seconds - 180, 300):
        own = values[round(start * RATE) : round((start + 180) * RATE)]
        ramp, hum = np.linspace(0, 1, len(own)), np.sin(2 * np.pi * 0.8 * np.arange(len(own)) / RATE)
        own[:] = rng.choice(
            [
                own + 2.0,  # a jump of its level
                own + 3 * ramp,  # drift
                own + 20 * (rng.random(len(own)) < 0.02 * ramp),  # ever more spikes
                own + 2 * ramp * rng.standard_normal(len(own)),  # growing noise
                own * (1 + 20 * ramp),  # a gain that runs away
                own + 0.2 * hum,  # interference
                own + np.cumsum(_coloured(len(own), 20, rng) > 1) % 2,  # a loose contact
                np.full(len(own), own[0]),  # stuck
                np.where(ramp % 0.2 < 0.1, np.nan, own),  # dropouts
            ]
        )
    return values


HARMLESS = {
    "Gusty wind": wind,
    "Steady crowd": steady_crowd,
    "Knocks": knocks,
    "Faulty sensor": faulty_sensor,
}


def record(case, seconds, seed, bridge=None):
    """A bridge, by default drawn at random, and what an accelerometer at its middle reads."""
    rng = np.random.default_rng(seed)
    bridge = bridge or Footbridge.drawn(rng)
    values = case(bridge, seconds, rng)
    return bridge, values + _NOISE * rng.standard_normal(len(values))
