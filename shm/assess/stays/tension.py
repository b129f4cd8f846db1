"""A stay's tension from its natural frequencies."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from shm.assess.channels import check_positive
from shm.assess.stays.frequencies import SaggingStay
from shm.assess.stays.numbering import number_modes
from shm.errors import InputError, suggest
from shm.notebook import Result, Tables, table_of
from shm.records import Floats
from shm.units import optional_si, to_si

ENDS = ("pinned", "clamped", "unknown")
#: The standard deviation of a rigidity that the user gives, as a share of it.
_RIGIDITY_COV = {"flexural_rigidity": 0.25, "axial_rigidity": 0.05}
_GOOD_FIT = 0.015


@dataclass(frozen=True)
class CableMode:
    number: int
    measured_hz: float
    fitted_hz: float
    #: What this mode alone gives, if the stay is taken as a taut string.
    string_tension: float


@dataclass(frozen=True)
class CableResult(Result, figures="figures.assess.cable_plates"):
    """Forces are in N, along the chord. `low` and `high` bound a 90 % interval.

    `uncertainty` gives each source's standard deviation of the tension.
    """

    tension: float
    tension_sd: float
    low: float
    high: float
    uncertainty: dict[str, float]
    flexural_rigidity: float | None
    irvine_parameter: float | None
    modes: tuple[CableMode, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _headline(self) -> str:
        return f"{self.tension / 1e3:,.0f} kN (90 %: {self.low / 1e3:,.0f} to {self.high / 1e3:,.0f})"

    def _tables(self) -> Tables:
        return {
            "tension": lambda: table_of([self], without=("warnings",)),
            "modes": lambda: table_of(self.modes, CableMode),
        }


@dataclass(frozen=True)
class _TensionFit:
    stay: SaggingStay
    tension: float
    #: Logarithms of fitted over measured frequencies.
    misfit: Floats
    #: The standard deviation of the tension's logarithm, for a unit one of each frequency's.
    sensitivity: float

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.misfit**2)))


def cable_tension(
    frequencies_hz: Sequence[float],
    *,
    length: float | str,
    mass_per_length: float | str,
    modes: Sequence[int] | None = None,
    flexural_rigidity: float | str | None = None,
    axial_rigidity: float | str | None = None,
    inclination: float | str | None = None,
    ends: str = "unknown",
    frequency_cov: float = 0.005,
    length_cov: float = 0.005,
    mass_cov: float = 0.02,
) -> CableResult:
    """Fit the tension to a stay's frequencies, measured in the plane of its sag. A plain number is in SI.

    `modes` are their numbers; by default they are found from their spacing. Sag needs `axial_rigidity` and
    `inclination`, in radians. Without `flexural_rigidity`, three or more modes fit it. What stays unknown
    widens the interval: it allows for the bending of a solid steel bar, the sag of a level steel cable, and
    both kinds of end, between which the tension is the mean. Each `cov` is a standard deviation as a share of
    the value. A misfit larger than `frequency_cov` takes its place. The tension is that at midspan.
    """
    length, mass_per_length = to_si(length, "m"), to_si(mass_per_length, "kg/m")
    flexural_rigidity, axial_rigidity = (
        optional_si(flexural_rigidity, "N m^2"),
        optional_si(axial_rigidity, "N"),
    )
    inclination = optional_si(inclination, "rad")
    check_positive(length=length, mass_per_length=mass_per_length, axial_rigidity=axial_rigidity)
    check_positive(flexural_rigidity=flexural_rigidity, frequency_uncertainty=frequency_cov)
    _check(frequencies_hz, modes, axial_rigidity, inclination, ends, (frequency_cov, length_cov, mass_cov))
    stay = SaggingStay(length, mass_per_length, flexural_rigidity or 0, axial_rigidity or 0, inclination or 0)
    stay = replace(stay, clamped=ends == "clamped")
    measured = np.array(frequencies_hz if modes else sorted(frequencies_hz), dtype=float)
    fits_bending = flexural_rigidity is None and len(measured) >= 3
    numbers = list(modes) if modes else number_modes(stay, measured, frequency_cov)

    def refit(**changes: Any) -> _TensionFit:
        return _fits(replace(stay, **changes), numbers, measured, fits_bending)[0]

    best = _unambiguous(_fits(stay, numbers, measured, fits_bending), frequency_cov)
    tension, warnings = best.tension, []
    spare = len(measured) - 1 - fits_bending
    scatter = best.rms * math.sqrt(len(measured) / spare) if spare else 0.0
    spread = {"frequencies": tension * best.sensitivity * max(frequency_cov, scatter)}
    for key, cov in {"length": length_cov, "mass_per_length": mass_cov, **_RIGIDITY_COV}.items():
        if getattr(stay, key):
            spread[key] = abs(refit(**{key: 1.001 * getattr(stay, key)}).tension - tension) * cov / 0.001

    # Each unknown lies somewhere between what was assumed and a bound: a clamp, or a solid steel bar.
    solid = stay.as_steel_bar()
    if ends == "unknown" and best.stay.flexural_rigidity:
        shift = refit(clamped=True).tension - tension
        tension, spread["ends"] = tension + shift / 2, abs(shift) / math.sqrt(12)
    if flexural_rigidity is None and not fits_bending:
        bar = refit(flexural_rigidity=solid.flexural_rigidity, clamped=ends != "pinned")
        spread["neglected_bending"] = abs(bar.tension - best.tension) / math.sqrt(3)
    if axial_rigidity is None:
        spread["neglected_sag"] = abs(refit(axial_rigidity=solid.axial_rigidity).tension - best.tension)
        spread["neglected_sag"] /= math.sqrt(3)
    remedies = {
        "ends": "The ends' fixity matters. Give --ends if it is known",
        "neglected_bending": "Bending is left out. Give --flexural-rigidity, or three or more modes",
        "neglected_sag": "Sag is left out. Give --axial-rigidity and --inclination, or leave out mode 1",
    }
    for key, remedy in remedies.items():
        if spread.get(key, 0) > 0.01 * tension:
            warnings.append(f"{remedy}: it adds {spread[key] / tension:.0%} to the uncertainty.")
    if not modes:
        warnings.append(f"The modes are taken as number {', '.join(map(str, numbers))}. --modes sets them.")
    warnings += _doubts(best)

    sd = math.hypot(*spread.values())
    fitted = measured * np.exp(best.misfit)
    strings = mass_per_length * (2 * length * measured / numbers) ** 2
    return CableResult(
        tension=tension,
        tension_sd=sd,
        low=max(tension - 1.645 * sd, 0.0),
        high=tension + 1.645 * sd,
        uncertainty=spread,
        flexural_rigidity=best.stay.flexural_rigidity or None,
        irvine_parameter=best.stay.irvine(best.tension) if axial_rigidity else None,
        modes=tuple(map(CableMode, numbers, measured.tolist(), fitted.tolist(), strings.tolist())),
        warnings=tuple(warnings),
    )


def _check(
    frequencies: Sequence[float],
    modes: Sequence[int] | None,
    axial_rigidity: float | None,
    inclination: float | None,
    ends: str,
    covs: tuple[float, ...],
) -> None:
    if not len(frequencies):
        raise InputError("there is no frequency", "Give one or more with --frequency.")
    for frequency in frequencies:
        check_positive(frequency=frequency)
    if modes and (len(modes) != len(frequencies) or len(set(modes)) < len(modes) or min(modes) < 1):
        cause = f"the mode numbers {list(modes)} do not suit {len(frequencies)} frequencies"
        raise InputError(cause, "Give each frequency its own number, counted from 1.")
    if (axial_rigidity is None) != (inclination is None):
        remedy = "Give both --axial-rigidity and --inclination, or neither."
        raise InputError("sag needs the axial rigidity and the inclination", remedy)
    if not 0 <= (inclination or 0) <= math.pi / 2 + 1e-9:
        remedy = 'Give the angle above the horizontal with its unit, such as "35 deg".'
        raise InputError(f"the inclination is {inclination:g} rad", remedy)
    if ends not in ENDS:
        raise InputError(f"'{ends}' is not a kind of end", suggest(ends, ENDS))
    if not all(0 <= cov <= 0.5 for cov in covs):
        raise InputError("an uncertainty is outside 0 to 50 %", 'Give a share, such as 0.02 or "2 %".')


def _fits(
    stay: SaggingStay, numbers: Sequence[int], measured: Floats, fits_bending: bool
) -> list[_TensionFit]:
    """Least-squares solutions, best first. A slack cable's sag can raise a frequency as tension does."""
    from scipy.optimize import least_squares

    string = float(np.median(stay.mass_per_length * (2 * stay.length * measured / numbers) ** 2))

    def unpack(point: Floats) -> tuple[SaggingStay, float]:
        rigidity = (point[1] * stay.length) ** 2 * string if fits_bending else stay.flexural_rigidity
        return replace(stay, flexural_rigidity=float(rigidity)), string * math.exp(point[0])

    def misfit(point: Floats) -> Floats:
        trial, tension = unpack(point)
        return np.log([trial.frequency_hz(number, tension) for number in numbers] / measured)

    size = 1 + fits_bending
    found = []
    for start in (0.0, -0.7, -1.4, -2.1) if stay.irvine(string) > 0.05 else (0.0,):
        bounds = [-7.0, 0.0][:size], [2.0, 1.0][:size]
        solution = least_squares(
            misfit, [start, 0.01][:size], bounds=bounds, x_scale=[1, 0.01][:size], gtol=1e-13
        )
        # In terms of the rigidity itself: at zero its square root has no effect on a pinned stay.
        slopes = (
            solution.jac
            if not fits_bending or stay.clamped
            else np.c_[solution.jac[:, 0], np.square(numbers)]
        )
        found.append(
            _TensionFit(*unpack(solution.x), solution.fun, float(np.linalg.norm(np.linalg.pinv(slopes)[0])))
        )
    return sorted(found, key=lambda fit: (round(fit.rms, 6), -fit.tension))


def _unambiguous(fits: list[_TensionFit], frequency_cov: float) -> _TensionFit:
    best = fits[0]
    for rival in fits[1:]:
        if rival.rms < best.rms + frequency_cov and abs(math.log(rival.tension / best.tension)) > 0.05:
            raise InputError(
                f"with this much sag both {best.tension / 1e3:.4g} kN and {rival.tension / 1e3:.4g} kN fit",
                "Add the frequency of mode 2 or 4, which sag does not change.",
            )
    return best


def _doubts(fit: _TensionFit) -> list[str]:
    doubts = []
    if fit.rms > _GOOD_FIT:
        doubts.append(f"The fitted frequencies are off by {fit.rms:.1%} rms. Check the mode numbers.")
    if fit.stay.slenderness(fit.tension) < 10:
        doubts.append(
            "This member is more a beam than a cable, so its frequencies say little of its tension."
        )
    if fit.stay.mass_per_length * 9.81 * fit.stay.length * math.cos(fit.stay.inclination) > fit.tension:
        doubts.append("The sag is over an eighth of the length, beyond the range of Irvine's theory.")
    if fit.tension / fit.stay.steel_area > 1900e6:
        doubts.append(
            "That tension would break a steel cable of this mass. Check the units and mode numbers."
        )
    return doubts
