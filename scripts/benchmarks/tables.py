"""Markdown tables."""

from collections.abc import Callable


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def spread(title: str, figures: dict[str, float], show: Callable[[float], str], larger_is_better: bool = False) -> None:
    """One line with the median, the worst and the best family. Of two middle ones, the median is the worse."""
    ranked = sorted(figures, key=lambda name: figures[name], reverse=larger_is_better)
    if ranked:
        picks = {"median": ranked[len(ranked) // 2], "worst": ranked[-1], "best": ranked[0]}
        print(f"\n{title}: " + ", ".join(f"{word} {show(figures[name])} ({name})" for word, name in picks.items()) + ".")
