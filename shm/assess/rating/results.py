"""What a load rating returns. Effects are in N m, or at a support in N."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from shm.notebook import Result, Tables, by_name, table_of

Level = Literal["inventory", "operating", "legal"]
#: The stated model; that times the test's K; or the updated model, which has the test in it already.
Basis = Literal["stated", "tested", "updated"]


@dataclass(frozen=True)
class Rating:
    """`factor` is that of its `basis`, at the section. `low` and `high` bound 90 % of the `updated` one."""

    section: str
    vehicle: str
    level: Level
    factor: float
    basis: Basis
    stated: float
    tested: float | None
    updated: float | None
    low: float | None
    high: float | None
    limit_state: str
    load_factor: float
    #: The axles of one lane, with no allowance or distribution, and then LL + IM on the girder, as stated.
    effect: float
    live_load: float
    #: Near a simple span's middle: the axles' greatest moment at any section, and the factor under that.
    span_effect: float | None
    span_factor: float | None
    #: What a posting goes by: the factor, or its lower bound, under the greater of the two moments.
    least: float


@dataclass(frozen=True)
class Adjustment:
    """K = 1 + Ka Kb, with Ka the calculated strain over the measured one, less one."""

    gauge: str | None
    calculated_strain: float
    measured_strain: float
    ka: float
    kb: float
    k: float
    #: For each rating load, the test truck's effect over its own: T/W, by which Kb is chosen.
    load_ratios: dict[str, float]


@dataclass(frozen=True)
class SectionRating:
    x: float
    member: str | None
    effect: Literal["sagging moment", "hogging moment", "reaction"]
    #: Both factored.
    capacity: float
    permanent_load: float
    #: In lanes. The model's is that under HL-93.
    distribution: float
    distribution_source: str
    dynamic_allowance: float
    basis: Basis
    adjustment: Adjustment | None


@dataclass(frozen=True)
class Posting:
    """A truck at its worst section. `safe_load` is its `weight` if unrestricted, and zero if barred."""

    vehicle: str
    section: str
    weight: float
    factor: float
    safe_load: float
    state: Literal["unrestricted", "posted", "closed"]
    #: Without the test.
    stated_safe_load: float
    #: False for the notional load and for a test truck, which are rated for comparison only.
    sets_posting: bool
    is_emergency: bool


@dataclass(frozen=True)
class RatingResult(Result, figures="figures.assess.rating_plates"):
    ratings: tuple[Rating, ...]
    sections: dict[str, SectionRating]
    postings: tuple[Posting, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def needs_posting(self) -> bool:
        return any(posting.sets_posting and posting.state != "unrestricted" for posting in self.postings)

    def to_dict(self) -> dict[str, Any]:
        return {"needs_posting": self.needs_posting, **asdict(self)}

    def _headline(self) -> str:
        least = min(self.ratings, key=lambda rating: rating.factor)
        posting = "; NEEDS POSTING" * self.needs_posting
        case = f"{least.vehicle}, {least.level}, at {least.section}"
        return f"the least factor is {least.factor:.2f} ({case}){posting}"

    def _tables(self) -> Tables:
        return {
            "ratings": lambda: table_of(self.ratings, Rating),
            "postings": lambda: table_of(self.postings, Posting),
            "sections": lambda: by_name(self.sections, "section"),
        }
