"""What is lost when one technique is switched off."""

import re
import sys
from dataclasses import replace

from .families import Family
from .running import Measurement, Setup, execute, synthesise
from .tables import heading, row

# A run counts as worse if its time or its coordinator grows by this factor.
FACTOR = 2
# Shorter times count as this, so that noise makes no factor.
LEAST_SECONDS = 0.1


def known_techniques(setup: Setup) -> list[str]:
    """The values that the program's help lists for `--without`."""
    text = execute([setup.binary, "synth", "--help"], setup.limit).output
    section = re.split(r"^ *--?\w", text.partition("--without")[2], maxsplit=1, flags=re.MULTILINE)[0]
    return re.findall(r"^ +- ([\w-]+):", section, re.MULTILINE) or sys.exit(f"{setup.binary} lists no values for --without")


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
