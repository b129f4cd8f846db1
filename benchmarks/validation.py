"""Write docs/validation/models.md: `python -m benchmarks.validation`."""

from pathlib import Path

from benchmarks import validation_models, validation_structures, validation_traffic
from shm.files import write_text

PAGE = Path(__file__).resolve().parents[1] / "docs" / "validation" / "models.md"
OPENING = """# Validation: structures and traffic

This page compares the models with exact solutions, other programs and four published studies. These are
checks of computation. Only the Confederation Bridge's frequency was measured on a real bridge.

`python -m benchmarks.validation` computes the figures and writes this page, so edit the text there."""
#: The largest errors that `python -m benchmarks.reanalysis` prints.
REDUCED_BASIS = """## The reduced basis

Updating solves a large mesh in a reduced basis. On five models, at six fresh draws each, it differs from the
full model by at most 0.045 % in frequency and 0.166 % of an influence line's peak
(`python -m benchmarks.reanalysis`)."""


def main() -> None:
    parts = [
        OPENING,
        *validation_structures.sections(),
        *validation_models.sections(),
        REDUCED_BASIS,
        *validation_traffic.sections(),
    ]
    write_text(PAGE, "\n\n".join(part.strip() for part in parts) + "\n")
    print(f"Wrote {PAGE}")


if __name__ == "__main__":
    main()
