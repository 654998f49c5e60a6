"""What is lost when one technique is switched off."""

from dataclasses import replace

from .families import Family
from .running import Measurement, Setup, synthesise
from .tables import heading, row

TECHNIQUES = [
    *("modes", "planning", "styles", "tidying", "fixpoints", "dispatching", "nogoods", "postponing", "relaxation", "guessing"),
    *("guidance", "breakpoints", "pruning", "symbolic-check", "merging", "folding", "honesty"),
]
# A run counts as worse if its time or its coordinator grows by this factor.
FACTOR = 2
# Shorter times count as this, so that noise makes no factor.
LEAST_SECONDS = 0.1


def _runs(setup: Setup, families: list[Family]) -> list[Measurement]:
    return list(setup.each(lambda family: synthesise(setup, family, family.target), families))


def _names(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 5 else f"{len(names)} families"


def ablation(setup: Setup, families: list[Family], techniques: list[str]) -> None:
    """Families that miss their target with every technique on are left out."""
    met = [(family, run) for family, run in zip(families, _runs(setup, families)) if not run.flaw]
    heading("Without", "Miss their target", f"Take {FACTOR} times as long", f"Have {FACTOR} times the states")
    for technique in techniques:
        runs = _runs(replace(setup, without=technique), [family for family, _ in met])
        pairs = [(on, off) for (_, on), off in zip(met, runs) if not off.flaw]
        slower = [on.family for on, off in pairs if off.seconds >= FACTOR * max(on.seconds, LEAST_SECONDS)]
        larger = [on.family for on, off in pairs if on.states and (off.states or 0) >= FACTOR * on.states]
        row(f"`{technique}`", _names([run.family for run in runs if run.flaw]), _names(slower), _names(larger))
