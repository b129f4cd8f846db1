"""The Markdown that the parts of docs/validation/models.md share."""

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(line)} |" for line in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def section(title: str, *parts: str) -> str:
    return "\n\n".join([f"## {title}", *parts])


def worst(values: Iterable[float], references: Iterable[float]) -> str:
    """The relative difference of the largest size, with its sign."""
    differences = (value / reference - 1 for value, reference in zip(values, references, strict=True))
    return f"{100 * max(differences, key=abs):+z.2f} %"


def against(value: float, reference: float, figures: int = 3) -> str:
    return f"{value:#.{figures}g} ({worst([value], [reference])})"
