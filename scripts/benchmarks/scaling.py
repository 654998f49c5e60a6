"""The largest N that each back end solves in time."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from .families import Family
from .running import Measurement, Setup, synthesise
from .tables import duration, heading, row, spread

OWN = "auto"
LADDER = [1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048]


def foretold(runs: list[Measurement]) -> float:
    """The time of the next run, if it grows as the last one did."""
    return runs[-1].seconds ** 2 / runs[-2].seconds if len(runs) > 1 else 0


def climb(measure: Callable[[int], Measurement], sizes: list[int], limit: float, precise: bool) -> list[Measurement]:
    """Goes up the sizes until a run fails. If `precise`, it then bisects to within a tenth.

    Otherwise it also stops where the last two times foretell twice the limit.
    """
    runs: list[Measurement] = []
    for size in sizes:
        if not precise and foretold(runs) > 2 * limit:
            break
        runs.append(measure(size))
        if not runs[-1].solved:
            break
    if precise and len(runs) > 1 and not runs[-1].solved:
        solved, failed = runs[-2].size, runs[-1].size
        while failed - solved > max(1, solved // 10):
            runs.append(measure((solved + failed) // 2))
            solved, failed = (runs[-1].size, failed) if runs[-1].solved else (solved, runs[-1].size)
    return runs


def _sweep(setup: Setup, family: Family, backend: str, largest: int, precise: bool) -> list[Measurement]:
    def measure(size: int) -> Measurement:
        run = synthesise(setup, family, size, backend)
        print(f"{family.name} {backend} N={size}: {duration(run.seconds)} {run.flaw}", file=sys.stderr)
        return run

    sizes = [size for size in LADDER if family.smallest <= size <= largest]
    if backend == OWN:
        # It doubles from the target, and takes the short steps only if it fails there.
        doubled = [size for size in (family.target << power for power in range(12)) if size <= largest]
        runs = climb(measure, doubled, setup.limit, precise)
        if runs and runs[0].solved:
            return runs
        return runs + climb(measure, [size for size in sizes if size < family.target], setup.limit, precise)
    return climb(measure, sizes, setup.limit, precise)


def measure(setup: Setup, families: list[Family], backends: list[str], data: Path, *, largest: int, precise: bool) -> None:
    """Adds runs to `data`, in place of earlier ones of the same family and back end."""
    runs = load(data) if data.exists() else []
    pairs = [(family, backend) for family in families for backend in backends]
    for (family, backend), new in zip(pairs, setup.each(lambda pair: _sweep(setup, *pair, largest, precise), pairs)):
        runs = [run for run in runs if (run.family, run.backend) != (family.name, backend)] + new
        save(runs, data)


def best(runs: list[Measurement]) -> Measurement | None:
    return min((run for run in runs if run.solved), key=lambda run: (-run.size, run.seconds), default=None)


def table(runs: list[Measurement], families: list[str]) -> None:
    backends = sorted({run.backend for run in runs}, key=lambda backend: (backend != OWN, backend))
    heading("Family", *(f"`{backend}`" for backend in backends))
    sizes = {}
    for family in families:
        tried = {backend: [run for run in runs if (run.family, run.backend) == (family, backend)] for backend in backends}
        if not any(tried.values()):
            continue
        cells = []
        for attempts in tried.values():
            top = best(attempts)
            cells.append(f"**{top.size}**: {duration(top.seconds)}, {top.megabytes:.0f} MB" if top else "none" * bool(attempts))
        if OWN in tried:
            sizes[family] = float(max((run.size for run in tried[OWN] if run.solved), default=0))
        row(family, *cells)
    spread("Largest N", sizes, lambda size: f"{size:.0f}", larger_is_better=True)


def load(path: Path) -> list[Measurement]:
    return [Measurement(**json.loads(line)) for line in path.read_text(encoding="utf-8").splitlines()]


def save(runs: list[Measurement], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft")
    draft.write_text("".join(json.dumps(asdict(run)) + "\n" for run in runs), encoding="utf-8")
    draft.replace(path)
