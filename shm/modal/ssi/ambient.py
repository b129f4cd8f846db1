"""Modes of ambient vibration: subspace identification band by band, with automatic choice of poles."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import prev_fast_len

from shm.modal.bands import Band, Cascade
from shm.modal.results import ModalResult, Mode, Pole
from shm.modal.settings import LONG_SAMPLES
from shm.modal.shapes import mac_matrix
from shm.modal.signals import Signals, without_trend
from shm.modal.ssi import settings
from shm.modal.ssi import stabilisation as judge
from shm.modal.ssi.bursts import sample_gains, weigh_bursts
from shm.modal.ssi.peaks import BandSpectrum, strong_peaks
from shm.modal.ssi.recovery import (
    AmbientEstimate,
    Support,
    column_at,
    is_explained,
    listed_hertz,
    on_flank,
    real_part,
    without_load_peaks,
)
from shm.modal.ssi.stabilisation import Candidate
from shm.modal.ssi.subspace import (
    Subspace,
    window_weights,
)
from shm.modal.ssi.tones import is_wandering_tone, without_tones
from shm.modal.ssi.variance import PoleErrors, mode_with_variance, pole_errors
from shm.records import Complexes, Floats


def identify_ambient(records: Sequence[Signals], fmin: float, fmax: float) -> ModalResult:
    """The modes of records that share their channels and rate."""
    cleaned = [without_tones(_of_fast_length(record), fmin, fmax) for record in records]
    lines = [tone for _, tones in cleaned for tone in tones]
    cascade = Cascade([record for record, _ in cleaned], fmin, fmax)
    del cleaned
    poles: list[Candidate] = []
    estimates: list[AmbientEstimate] = []
    peaks: list[float] = []
    has_bursts = False
    for band in cascade.bands(settings.LEAST_BAND_SAMPLES, settings.SURE_BAND_SAMPLES):
        fitted = _fit(band, *settings.USUAL_SIZE)
        if fitted is not None and _significant(fitted[0])[1] > settings.CROWDED_SHARE * len(
            fitted[0].singular_values
        ):
            fitted = _fit(band, *settings.CROWDED_SIZE)
        if fitted is not None:
            has_bursts |= _has_bursts(fitted[0])
            estimates += _judge(*fitted, band, records[0], cascade.scales, poles, peaks)
        del band, fitted  # before the next band is made
    for each in estimates:
        is_vague = each.mode.damping_sd > settings.MOST_SD_OVER_DAMPING * each.mode.damping_ratio
        if each.reason is None and is_vague and is_explained(each.mode.frequency_hz, (), lines):
            each.column.reject(judge.UNCERTAIN)  # what remains of a tone that was subtracted
    tones = [*lines, *(each.mode.frequency_hz for each in estimates if each.reason == judge.HARMONIC)]
    found, warnings = without_load_peaks(_distinct([each for each in estimates if each.reason is None]))
    if recovered := [each.mode.frequency_hz for each in found if each.support is Support.PEAK]:
        warnings.append(
            f"At {listed_hertz(recovered)} Hz the poles alone were not conclusive. A mode is listed because "
            "the spectrum has a strong peak there, but a peak in the load can look the same."
        )
    known = [each.mode for each in estimates if each.reason in (None, judge.LOAD, judge.TWIN)]
    unexplained: list[float] = []
    for peak in peaks:
        if not is_explained(peak, known, [*tones, *unexplained]):
            unexplained.append(peak)
    if unexplained:
        warnings.append(
            f"No mode explains the strong peak of the spectrum at {listed_hertz(unexplained)} Hz, so one "
            "may be missing there. --why says why the poles near it were rejected."
        )
    if has_bursts:
        warnings.append("Bursts of vibration, as from traffic, were weighted down.")
    return ModalResult(
        modes=tuple(each.mode for each in found),
        harmonics_hz=tuple(tones),
        warnings=tuple(warnings),
        poles=(*(pole.to_pole() for pole in poles), *(Pole(tone, 0.0, 2, judge.HARMONIC) for tone in lines)),
    )


def _of_fast_length(record: Signals) -> Signals:
    """A long record less about a per cent, since a length with a large prime factor takes far more memory."""
    samples = len(record.values)
    return record.cut(0, prev_fast_len(samples, real=True)) if samples > LONG_SAMPLES else record


def _fit(band: Band, most_states: int, most_rows: int) -> tuple[Subspace, list[Floats]] | None:
    """The largest model that the band's samples support."""
    states = min(most_states, sum(int(usable.sum()) for usable in band.usable) // settings.SAMPLES_PER_STATE)
    axes = band.axes(int(np.clip(states // settings.STATES_PER_CHANNEL, *settings.CHANNELS)))
    rows = min(states // axes.shape[1], most_rows)
    while rows >= settings.LEAST_ROWS:
        weights = [window_weights(usable, 2 * rows + settings.GAP + 1) for usable in band.usable]
        if sum(weight.sum() for weight in weights) >= settings.WINDOWS_PER_STATE * rows * axes.shape[1]:
            break
        rows = rows * 3 // 4  # shorter windows fit between more of the gaps
    else:
        return None
    outputs = [values for values, weight in zip(band.records, weights, strict=True) if weight.any()]
    is_whole = axes.shape[1] == len(axes)
    records = outputs if is_whole else [values @ axes.astype(values.dtype) for values in outputs]
    weights = weigh_bursts(records, [weight for weight in weights if weight.any()], rows)
    subspace = Subspace(records, weights, rows, canonical=True, gap=settings.GAP)
    return (subspace, outputs) if len(subspace.singular_values) >= 2 else None


def _judge(
    subspace: Subspace,
    outputs: list[Floats],
    band: Band,
    signals: Signals,
    scales: Floats,
    poles: list[Candidate],
    peaks: list[float],
) -> list[AmbientEstimate]:
    """Estimate every stable column of a band. Its poles go to `poles`, and its strong peaks to `peaks`."""
    samples = subspace.samples
    chance, needed = _significant(subspace)
    available = len(subspace.singular_values)
    needed = min(needed, settings.MOST_ORDER - settings.SPARE_ORDERS)
    orders = range(2, min(needed + settings.SPARE_ORDERS, available) + 1, 2)
    by_order = [judge.candidates(subspace.solve(order), band, chance) for order in orders]
    poles += [pole for found in by_order for pole in found]
    columns = judge.stable_columns(
        by_order, max(2, min(settings.RECURRENCES, (len(orders) - needed // 2 + 1) // 2))
    )
    for column in columns:
        if column.members[-1].solution.order < needed:  # it was a blend of modes that larger models part
            column.reject(judge.UNSTABLE)
    columns = [column for column in columns if column.members[0].reason is None]
    spectrum, supports = BandSpectrum.of(subspace, band.rate_hz), [Support.STABILITY] * len(columns)
    large = [found for order, found in zip(orders, by_order, strict=True) if order >= needed]
    strong = strong_peaks(spectrum, band.low_hz, band.high_hz)
    peaks += [peak.frequency_hz for peak in strong]
    sought = [(peak, Support.PEAK) for peak in strong if peak.is_dominant]
    sought += [
        (peak, Support.FLANK) for column in columns for peak in on_flank(column.typical(needed), large)
    ]
    for peak, support in sought:
        is_new = not is_explained(peak.frequency_hz, [column.typical(needed) for column in columns])
        if is_new and (found := column_at(peak, large)):
            columns.append(found)
            supports.append(support)
    if not columns:
        return []
    chosen = [column.typical(needed) for column in columns]
    blocks = int(np.clip(samples // (settings.WINDOWS_PER_BLOCK * subspace.rows), *settings.BLOCKS))
    all_errors = pole_errors(subspace, [(pole.solution, pole.index) for pole in chosen], outputs, blocks)
    estimates, longest = [], int(np.argmax([len(values) for values in outputs]))
    is_scant = samples < settings.SURE_BAND_SAMPLES
    gains = sample_gains(subspace.weights[longest], len(outputs[longest]))[:LONG_SAMPLES].copy()
    for column, support, pole, errors in zip(columns, supports, chosen, all_errors, strict=True):
        mode = mode_with_variance(pole, errors, signals, scales)
        is_peak = support is not Support.STABILITY or is_explained(mode.frequency_hz, (), peaks)
        is_evident = is_peak or pole.solution.strengths[pole.index] > (1 + chance) / 2
        series = outputs[longest][:LONG_SAMPLES] @ real_part(errors.shape)
        if abs(mode.damping_ratio) < settings.MOST_WANDER_DAMPING and is_wandering_tone(
            series, band.rate_hz, mode.frequency_hz
        ):
            column.reject(judge.HARMONIC)
        elif reason := _objection(mode, errors, samples / band.rate_hz, is_evident):
            column.reject(reason)
        elif not is_peak and _is_corner(mode, series * gains, band.rate_hz):
            # The plateau may be the skirt of other modes, which a mixture of channels without them shows.
            own = outputs[longest][:LONG_SAMPLES] @ _apart(errors.shape, [each.shape for each in all_errors])
            if _is_corner(mode, own * gains, band.rate_hz):
                column.reject(judge.CORNER)
        estimates.append(
            AmbientEstimate(column, pole, mode, errors.shape, band.rate_hz, spectrum, support, is_scant)
        )
    return estimates


def _has_bursts(subspace: Subspace) -> bool:
    windows = sum(map(len, subspace.weights))
    low = sum(np.count_nonzero(weights < settings.BURST_WEIGHT) for weights in subspace.weights)
    lost = windows - subspace.samples  # as many beside a gap fall too, and are no burst
    return bool(low - lost > settings.BURST_SHARE * windows + lost)


def _significant(subspace: Subspace) -> tuple[float, int]:
    """A canonical correlation that noise does not reach, and how many exceed it.

    Unrelated vectors reach 2 sqrt(c (1 - c)), with c = states / samples.
    """
    share = subspace.rows * subspace.channels / subspace.samples
    chance = float(
        settings.CHANCE_MARGIN * 2 * np.sqrt(share * (1 - share))
        + settings.SMALL_MODEL_MARGIN / np.sqrt(subspace.samples)
    )
    chance *= settings.BURST_MARGIN if _has_bursts(subspace) else 1
    return chance, int(np.sum(subspace.singular_values > chance))


def _objection(mode: Mode, errors: PoleErrors, duration_s: float, is_evident: bool) -> str | None:
    """A pole `is_evident` under a strong peak, or far above chance. Its damping may then be uncertain."""
    if mode.frequency_hz * duration_s < settings.LEAST_CYCLES:
        return judge.FEW_CYCLES
    # A mode that is hardly damped still swells and fades over the record. A machine's tone does not.
    powers = np.array(
        [
            part.mean()
            for part in np.array_split(errors.powers, min(settings.STEADINESS_PARTS, len(errors.powers)))
        ]
    )
    is_steady = powers.std() < settings.STEADY_SCATTER * powers.mean()
    damping, spread = mode.damping_ratio, mode.damping_sd
    if abs(damping) + 2 * spread < settings.TONE_DAMPING or (
        is_steady
        and abs(damping)
        < min(
            max(settings.TONE_DEVIATIONS * spread, settings.STEADY_TONE_DAMPING), settings.MOST_TONE_DAMPING
        )
    ):
        return judge.HARMONIC
    if damping <= 0:
        return judge.NEGATIVE
    limit = np.clip(np.inf if is_evident else settings.MOST_SD_OVER_DAMPING * damping, *settings.SD_LIMITS)
    if max(mode.frequency_sd_hz / mode.frequency_hz, spread) > limit:
        return judge.UNCERTAIN
    return None


def _apart(shape: Complexes, shapes: list[Complexes]) -> Floats:
    """A real shape less its part in those that differ from it, or whole if little would remain."""
    own = real_part(shape)
    others = np.array([real_part(each) for each in shapes])
    others = others[mac_matrix(others, own[None])[:, 0] < settings.TWIN_MAC].T
    rest = own - others @ np.linalg.lstsq(others, own)[0] if others.size else own
    return rest if rest @ rest > (1 - settings.TWIN_MAC) * (own @ own) else own


def _is_corner(mode: Mode, series: Floats, rate_hz: float) -> bool:
    """Whether the spectrum is a plateau on one side of the pole and a cliff on the other.

    A logger's filter has poles too, as stable as the bridge's, but a resonance stands above both its sides.
    """
    power = abs(np.fft.rfft(without_trend(series) * np.hanning(len(series)) ** settings.CORNER_TAPER)) ** 2
    offsets = np.fft.rfftfreq(len(series), 1 / rate_hz) / mode.frequency_hz - 1
    width = max(mode.damping_ratio, settings.LEAST_CORNER_WIDTH)
    zones = [
        power[abs(offsets) < width / 2],
        power[(offsets < -width) & (offsets > -settings.CORNER_REACH - width)],
        power[(offsets > width) & (offsets < settings.CORNER_REACH + width)],
    ]
    if min(map(len, zones)) < settings.LEAST_ZONE_LINES:
        return False
    cliff, plateau = sorted(np.median(zone) / np.log(2) for zone in zones[1:])
    # A pass band goes on. The plateau that a neighbouring peak makes does not.
    away = offsets * np.sign(np.median(zones[2]) - np.median(zones[1])) - width
    beyond = power[(away > settings.CORNER_REACH) & (away < 2 * settings.CORNER_REACH)]
    return bool(
        zones[0].mean() < settings.PEAK_OVER_PLATEAU * plateau
        and plateau > settings.PLATEAU_OVER_CLIFF * cliff
        and zones[0].mean() > settings.CORNER_OVER_CLIFF * cliff
        and (not len(beyond) or np.median(beyond) / np.log(2) > plateau / settings.PLATEAU_OVER_CLIFF)
    )


def _distinct(estimates: list[AmbientEstimate]) -> list[AmbientEstimate]:
    """One mode for each resonance: from the slower band, which resolves it better, then the stronger pole."""
    kept: list[AmbientEstimate] = []
    for estimate in sorted(
        estimates,
        key=lambda estimate: (estimate.support, estimate.is_scant, estimate.rate_hz, -estimate.strength),
    ):
        for other in kept:
            likeness = mac_matrix(estimate.shape[None], other.shape[None])[0, 0]
            frequencies = (estimate.mode.frequency_hz, other.mode.frequency_hz)
            dampings = (estimate.mode.damping_ratio, other.mode.damping_ratio)
            if other.rate_hz != estimate.rate_hz:
                if judge.are_twins(
                    frequencies,
                    (settings.BAND_TWIN_WIDTHS * max(dampings), settings.BAND_TWIN_DISTANCE),
                    settings.BAND_TWIN_LIKENESS * likeness,
                ):
                    break
            elif judge.are_twins(frequencies, dampings, likeness):
                estimate.column.reject(judge.TWIN)
                break
        else:
            kept.append(estimate)
    return kept
