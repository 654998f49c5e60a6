"""What a harmless change to a model costs."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path

from .families import Family
from .running import Measurement, Setup, synthesise
from .tables import duration, heading, row, spread
from .variants import VARIANTS, Model

MOST_FACTOR = 3
# Shorter times count as this, so that noise makes no factor.
LEAST_SECONDS = 0.05
# A variant is stopped at this factor, but gets at least a second.
PATIENCE = 6


def _variant(setup: Setup, family: Family, model: Model, keep: Path | None) -> Measurement:
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        model.write(folder)
        return synthesise(setup, replace(family, folder=folder), family.target)


def _factors(setup: Setup, family: Family, names: list[str], keep: Path | None) -> tuple[list[str], float | None]:
    """The cells of a family's row, and its largest factor."""
    plain = synthesise(setup, family, family.target)
    if not plain.solved:
        return [plain.flaw, *[""] * len(names)], None
    base, cells, worst = max(plain.seconds, LEAST_SECONDS), [duration(plain.seconds)], 0.0
    patient = replace(setup, limit=max(1, min(PATIENCE * base, MOST_FACTOR * setup.limit)))
    for name in names:
        if (model := VARIANTS[name](Model.of(family))) is None:
            cells.append("")
            continue
        run = _variant(patient, family, model, keep and keep / f"{family.name}-{name}")
        factor = max(run.seconds, LEAST_SECONDS) / base if run.solved else math.inf
        text = f"{factor:.1f}" if run.solved else f"over {patient.limit / base:.0f}" if run.flaw == "out of time" else run.flaw
        text += f", {run.flaw}" if run.solved and run.flaw not in ("", plain.flaw) else ""
        cells.append(f"**{text}**" if factor > MOST_FACTOR else text)
        worst = max(worst, factor)
    return cells, worst


def cliffs(setup: Setup, families: list[Family], names: list[str], keep: Path | None) -> bool:
    """Whether every family is solved, and no change costs more than MOST_FACTOR."""
    heading("Family", "N", "Unchanged", *names)
    worsts = {}
    for family, (cells, worst) in zip(families, setup.each(lambda family: _factors(setup, family, names, keep), families)):
        row(family.name, family.target, *cells)
        if worst is not None:
            worsts[family.name] = worst
    smooth = sum(worst <= MOST_FACTOR for worst in worsts.values())
    title = f"{smooth} of {len(families)} stay within a factor of {MOST_FACTOR}. Largest factor"
    spread(title, worsts, lambda factor: "not solved" if factor == math.inf else f"{factor:.1f}")
    return smooth == len(families)
