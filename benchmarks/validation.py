"""Write docs/validation/models.md: `python -m benchmarks.validation`."""

from pathlib import Path

from benchmarks import validation_models, validation_structures, validation_traffic
from shm.files import write_text

PAGE = Path(__file__).resolve().parents[1] / "docs" / "validation" / "models.md"
OPENING = """# Validation

The models, against closed forms, other programs and four published studies. These are checks of
computation: only the Confederation Bridge's frequency is a measurement on a real bridge.

`python -m benchmarks.validation` computes every figure and writes this page, so edit the text there."""


def main() -> None:
    parts = [
        OPENING,
        *validation_structures.sections(),
        *validation_models.sections(),
        *validation_traffic.sections(),
    ]
    write_text(PAGE, "\n\n".join(part.strip() for part in parts) + "\n")
    print(f"Wrote {PAGE}")


if __name__ == "__main__":
    main()
