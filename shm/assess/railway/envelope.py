"""`assess_railway`: the envelope over trains and speeds, and the highest speed within the deck's limit."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
from threadpoolctl import threadpool_limits

from shm.assess.draws import PosteriorSource, trusted_posterior
from shm.assess.railway import cautions, notes
from shm.assess.railway.models import Case, Models
from shm.assess.railway.results import Envelope, ModeUsed, RailwayResult, SensorEnvelope, TrainEnvelope
from shm.assess.railway.sweep import Sweep
from shm.config import Bridge, parse
from shm.config.railway import Railway, checked_speed
from shm.config.traffic.vehicles import Vehicle
from shm.errors import InputError
from shm.records import Floats
from shm.traffic.speeds import parse_speeds
from shm.traffic.trains.search import Curve
from shm.updating.likelihood.log_posterior import on_all_cores
from shm.updating.results.intervals import Interval

#: The share of the draws that may exceed the limit at the highest speed.
RISK = 0.05
#: Slow crossings take long. Draws start this far below where the likeliest model reaches this share of the
#: limit, which leaves room for a lower frequency and a greater response.
_DRAWS_BELOW, _DRAWS_FROM_SHARE = 0.75, 0.25
_MOST_SPEEDS = 2000
_SLOWEST_ASKED = 1.0  # m/s

Amount = float | str


def assess_railway(
    bridge: Bridge,
    posterior: "PosteriorSource | None" = None,
    *,
    trains: str | Iterable[str] = (),
    speed: Amount | Iterable[Amount] = (),
    line_speed: Amount | None = None,
    lane: str | None = None,
    ballast: bool | None = None,
    damping: Amount | None = None,
    track_defects: Amount | None = None,
    modes: int | None = None,
    seed: int = 0,
    progress: Callable[[str, float], None] | None = None,
) -> RailwayResult:
    """The deck's peak acceleration under each train at every speed, and the highest speed within its limit.

    `trains`, `line_speed`, `ballast`, `damping` and `track_defects` replace those keys of `[railway]`.
    `speed` gives speeds, or ranges as text, over which each train's peak is wanted; the search for the
    highest speed does not depend on it. With a `posterior`, measured frequencies and damping are used, and
    results have intervals. Without one they have those of the priors, if there are any.
    """
    if not bridge.require_structure().has_deck:
        remedy = "Add the lines of nodes that carry the track, such as deck = [[1, 2, 3], [11, 12, 13]]."
        raise InputError("nothing says where trains run", remedy, file=bridge.path, place="structure.deck")
    if seed < 0 or (modes is not None and modes < 1):
        raise InputError("the seed or the number of modes is out of range", "Give a positive whole number.")
    settings = _settings(
        bridge, line_speed=line_speed, ballast=ballast, damping=damping, track_defects=track_defects
    )
    names = [trains] if isinstance(trains, str) else list(trains)
    sweep = Sweep.of(bridge, settings, names or settings.trains, lane, _speeds(speed))
    learned, warnings = trusted_posterior(bridge, posterior)
    show = progress or (lambda stage, fraction: None)
    with threadpool_limits(1):
        show("Finding the modes", 0.0)
        models = Models(sweep, learned, modes)
        curves = []
        for curve in sweep.curves(models.likeliest.model, models.likeliest.first_hz):
            curves.append(curve)
            show("Running the trains", len(curves) / len(sweep.trains))
        cases = list(models.draws(seed))
        drawn = _drawn_curves(sweep, cases, curves, show)
        withheld = cautions.why_withheld(models, has_failed=posterior is not None and learned is None)
        result = _result(sweep, models, cases, curves, drawn, withheld, is_updated=learned is not None)
        return replace(
            result,
            assumptions=tuple(notes.assumptions(sweep, models, result)),
            unconfirmed=tuple(notes.unconfirmed(sweep, result)),
            warnings=(
                *warnings,
                *models.warnings,
                *cautions.cautions(sweep, models, learned, curves, result),
            ),
        )


def _settings(bridge: Bridge, **given: Amount | bool | None) -> Railway:
    stated = bridge.railway.model_dump(exclude_unset=True) if bridge.railway else {}
    tables = {
        "name": bridge.name,
        "railway": stated | {key: value for key, value in given.items() if value is not None},
    }
    try:
        return parse(tables).railway or Railway()
    except InputError as error:
        error.place = (error.place or "").removeprefix("railway.")
        raise


def _speeds(speed: Amount | Iterable[Amount]) -> list[float]:
    listed = [speed] if isinstance(speed, str) or not isinstance(speed, Iterable) else speed
    speeds = [
        checked_speed(value)
        for each in listed
        for value in (parse_speeds(each) if isinstance(each, str) else [float(each)])
    ]
    if len(speeds) > _MOST_SPEEDS or min(speeds, default=_SLOWEST_ASKED) < _SLOWEST_ASKED:
        raise InputError(
            f"give at most {_MOST_SPEEDS} speeds, from {_SLOWEST_ASKED:g} m/s up",
            "Take a larger step: finer ones are added near every resonance.",
        )
    return speeds


def _drawn_curves(
    sweep: Sweep, cases: Sequence[Case], curves: Sequence[Curve], show: Callable[[str, float], None]
) -> list[list[Curve]]:
    """For each draw, each train's curve."""
    notable = [curve.kept_to(_DRAWS_FROM_SHARE * sweep.limit) for curve in curves]
    notable += [
        curve.speeds[curve.worst(sweep.peak_range(train))]
        for curve, train in zip(curves, sweep.trains.values(), strict=True)
    ]
    start = max(min(_DRAWS_BELOW * min(notable), sweep.settings.lowest_speed, *sweep.asked), sweep.slowest)
    done = count(1)

    def run(case: Case) -> list[Curve]:
        found = list(sweep.curves(case.model, case.first_hz, draw_from=start, scale=case.scale))
        show("Running the trains on each draw", next(done) / len(cases))
        return found

    return on_all_cores(run, cases)


def _at_share(speeds: Floats, share: float) -> float:
    """One of the draws' own speeds: they may jump from one resonance to the next, with none between."""
    return float(np.quantile(speeds, share, method="inverted_cdf"))


def _kept_to(likeliest: float, drawn: Floats) -> float:
    return min(likeliest, _at_share(drawn, RISK)) if len(drawn) else likeliest


def _result(
    sweep: Sweep,
    models: Models,
    cases: Sequence[Case],
    curves: Sequence[Curve],
    drawn: Sequence[Sequence[Curve]],
    withheld: str | None,
    *,
    is_updated: bool,
) -> RailwayResult:
    settings, limit, design, first = sweep.settings, sweep.limit, sweep.design_speed, models.band.first
    by_train = np.array([curve.kept_to(limit) for curve in curves])
    by_draw = np.reshape(
        [[curve.kept_to(limit) for curve in own] for own in drawn], (len(drawn), len(curves))
    )
    likeliest, speeds, end = (
        float(by_train.min()),
        by_draw.min(axis=1),
        max(curve.speeds[-1] for curve in curves),
    )
    kept_to = _kept_to(likeliest, speeds)
    highest = None if withheld else float(min(kept_to, end)) or None
    each_kept_to = [_kept_to(own, others) for own, others in zip(by_train, by_draw.T, strict=True)]
    governing = min(range(len(curves)), key=lambda train: (each_kept_to[train], by_train[train]))

    keeps_limit = exceedance = interval = None
    if design and not withheld:
        exceedance = float(np.mean(speeds < design)) if drawn else None
        is_over = likeliest < design and (exceedance is None or exceedance >= 1 - RISK)
        keeps_limit = True if kept_to >= design else False if is_over else None
    if drawn and not withheld:
        ended = np.minimum(speeds, end)
        interval = Interval(float(ended.mean()), _at_share(ended, RISK), _at_share(ended, 1 - RISK))
    return RailwayResult(
        model="updated" if is_updated else "stated",
        uncertainty=("posterior" if is_updated else "priors") if drawn else None,
        draws=len(drawn),
        limit=limit,
        ballast=settings.ballast,
        highest_speed_m_s=highest,
        highest_line_speed_m_s=highest and highest / settings.speed_factor,
        limit_reached=bool(kept_to < np.inf),
        likeliest_speed_m_s=None if withheld else float(min(likeliest, end)),
        speed_interval=interval,
        withheld=withheld,
        governing_train=list(sweep.trains)[governing] if kept_to < np.inf else None,
        line_speed_m_s=settings.line_speed,
        speed_factor=settings.speed_factor,
        design_speed_m_s=design,
        keeps_limit=keeps_limit,
        exceedance=exceedance,
        frequency_hz=models.likeliest.first_hz,
        frequency_interval=Interval.of(np.array([case.first_hz for case in cases])) if cases else None,
        damping_ratio=float(models.ratios[first]),
        damping_source=models.sources[first],
        added_damping=models.damping.added * (models.sources[first] != "fitted"),
        modes=tuple(
            ModeUsed(
                mode + 1,
                float(models.frequencies_hz[mode]),
                mode in models.measured.frequencies,
                float(models.ratios[mode]),
                models.sources[mode],
            )
            for mode in models.band.kept.tolist()
        ),
        cutoff_hz=models.band.cutoff_hz,
        track_defect_factor=float(sweep.defect_factors(models.likeliest.first_hz, np.array([np.inf]))[0]),
        sleeper_spacing_m=settings.sleeper_spacing,
        trains={
            name: _train(
                sweep,
                models,
                train,
                curves[number],
                [own[number] for own in drawn],
                each_kept_to[number],
                withheld,
            )
            for number, (name, train) in enumerate(sweep.trains.items())
        },
        envelope=_envelope(curves, drawn),
        assumptions=(),
        unconfirmed=(),
        warnings=(),
    )


def _train(
    sweep: Sweep,
    models: Models,
    train: Vehicle,
    curve: Curve,
    drawn: Sequence[Curve],
    kept_to: float,
    withheld: str | None,
) -> TrainEnvelope:
    between, first_over = sweep.peak_range(train), curve.first_over(sweep.limit)
    worst = curve.worst(between)
    x, y, track = curve.places[worst].tolist()
    sensors = {}
    for column, name in enumerate(models.whole.sensors, 1):
        own = curve.worst(between, column)
        sensors[name] = SensorEnvelope(
            float(curve.peaks[own, column]), float(curve.speeds[own]), curve.peaks[:, column]
        )
    return TrainEnvelope(
        peak=float(curve.peaks[worst, 0]),
        peak_interval=Interval.of(np.array([own.peaks[own.worst(between), 0] for own in drawn]))
        if drawn
        else None,
        peak_range_m_s=between,
        worst_speed_m_s=float(curve.speeds[worst]),
        x_m=x,
        y_m=y,
        lane=list(sweep.tracks.values())[int(track)][0],
        first_over_m_s=None if first_over is None else float(curve.speeds[first_over]),
        highest_speed_m_s=None if withheld else float(min(kept_to, curve.speeds[-1])) or None,
        limit_reached=bool(kept_to < np.inf),
        speeds_m_s=curve.speeds,
        accelerations=curve.peaks[:, 0],
        sensors=sensors,
    )


def _envelope(curves: Sequence[Curve], drawn: Sequence[Sequence[Curve]]) -> Envelope:
    speeds = np.unique(np.concatenate([curve.speeds for curve in curves]))

    def greatest(trains: Sequence[Curve]) -> Floats:
        return np.max(
            [np.interp(speeds, own.speeds, own.peaks[:, 0], left=np.nan, right=0.0) for own in trains], axis=0
        )

    if not drawn:
        return Envelope(speeds, greatest(curves), None, None)
    low, high = np.quantile([greatest(own) for own in drawn], [RISK, 1 - RISK], axis=0)
    return Envelope(speeds, greatest(curves), low, high)
