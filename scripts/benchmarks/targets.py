"""Fixed sizes: synthesis, checking and flattening."""

import json
import math
import random
import tempfile
from pathlib import Path
from typing import Any

from . import effort
from .families import EXAMPLES, PAPER, UNREALIZABLE, Family
from .running import (
    Measurement,
    Process,
    Setup,
    execute,
    failure,
    problem_arguments,
    synthesis,
    typical,
)
from .tables import duration, heading, row, spread

MUTANTS = 3
# Above this N, random runs reach too few goals for a ratio.
MOST_SIMULATED = 64


def _time(seconds: float) -> str:
    return "not solved" if seconds == math.inf else duration(seconds)


def _target(setup: Setup, family: Family) -> tuple[Measurement, str]:
    """Also the worse of its ratios of public actions to those of `hand.csp`."""
    run, answer = synthesis(setup, family, family.target)
    if not (answer.get("coordinator") and family.hand.is_file() and family.target <= MOST_SIMULATED):
        return run, ""
    return run, effort.show(max(effort.ratios(setup, family, family.target, answer["coordinator"])))


def targets(setup: Setup, families: list[Family]) -> bool:
    """Whether every family meets its target."""
    heading("Family", "N", "Time", "Memory", "Size", "At most", "Actions, to hand.csp", "Target")
    times, met = {}, 0
    for family, (run, ratio) in zip(families, setup.each(lambda family: _target(setup, family), families)):
        size = f"{run.text_bytes / 1000:.0f} KB" if run.text_bytes else run.states or ""
        bound = family.most_states(run.size) or family.bound
        row(family.name, run.size, duration(run.seconds), f"{run.megabytes:.0f} MB", size, bound, ratio, run.flaw or "met")
        times[family.name] = run.seconds if run.solved else math.inf
        met += not run.flaw
    spread(f"{met} of {len(families)} met. Time", times, _time)
    return met == len(families)


def paper(setup: Setup) -> None:
    heading("Problem", "Time", "Memory", "States")
    for problem, size in PAPER:
        run = typical([setup.binary, "synth", *problem_arguments(problem, size, setup.limit)], setup.limit)
        name = f"{problem.parent.name}, " + (problem.stem if size is None else f"N = {size}")
        states = failure(run, setup.limit) or (json.loads(run.output)["coordinator"] or {"states": UNREALIZABLE})["states"]
        row(name, duration(run.seconds), f"{run.megabytes:.0f} MB", states)


def flattening(setup: Setup) -> None:
    def measure(name: str, *arguments: str) -> None:
        run = typical([setup.binary, "flatten", *arguments, "--format", "aut"], setup.limit, keep_output=False)
        row(name, duration(run.seconds) if run.code == 0 else "failed", f"{run.megabytes:.0f} MB")

    heading("Flattening, printing included", "Time", "Memory")
    measure("arbiter, N = 12 (531,441 states)", str(EXAMPLES / "arbiter/problem.toml"), "-D", "N=12")
    with tempfile.TemporaryDirectory() as folder:
        ring = Path(folder) / "ring.csp"
        for states in (50_000, 500_000):
            with ring.open("w", encoding="utf-8") as file:
                file.write("chan c : {a, b};\ninitial E0;\n")
                file.writelines(f"E{i} := a -> E{(i + 1) % states} | b -> E{i // 2};\n" for i in range(states))
            measure(f"flat file, {states:,} states", str(ring))


def mutant(coordinator: dict[str, Any], seed: int) -> dict[str, Any]:
    """The coordinator with one transition dropped, sent elsewhere, or copied to another state."""
    chance, transitions = random.Random(seed), list(coordinator["transitions"])
    source, action, target = transitions.pop(chance.randrange(len(transitions)))
    other = chance.randrange(coordinator["states"])
    if seed % 3 == 1:
        transitions.append([source, action, other])
    if seed % 3 == 2:
        transitions = [[source, action, target], *transitions]
        transitions = [each for each in transitions if each[:2] != [other, action]] + [[other, action, target]]
    return coordinator | {"transitions": transitions}


def _checks(setup: Setup, family: Family) -> list[Process]:
    """The check of the synthesised coordinator, and then those of its mutants."""
    arguments = problem_arguments(family.problem, family.target, setup.limit)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "coordinator.json"
        solved = execute([setup.binary, "synth", *arguments, "-o", str(file)], setup.limit)
        if solved.code != 0:
            return []
        command = [setup.binary, "verify", *arguments, "--coordinator", str(file)]
        runs = [typical(command, setup.limit)]
        flat = json.loads(solved.output)["coordinator"]
        if not flat or not flat["transitions"]:
            # With no list of transitions to change, the coordinator is made wrong by a goal that it must miss.
            return [*runs, typical([*command, "--ltl", "false"], setup.limit)]
        for seed in range(MUTANTS):
            file.write_text(json.dumps(mutant(flat, seed)), encoding="utf-8")
            runs.append(typical(command, setup.limit))
        return runs


def checking(setup: Setup, families: list[Family]) -> bool:
    """Whether every check gives an answer, and accepts the right coordinator."""
    families = [family for family in families if family.verdict != UNREALIZABLE]
    heading("Family", "N", "Right coordinator", "Slowest mutant", "Mutants rejected", "Memory")
    times = {}
    for family, runs in zip(families, setup.each(lambda family: _checks(setup, family), families)):
        if not runs:
            row(family.name, family.target, "no coordinator", "", "", "")
            times[family.name] = math.inf
            continue
        right, *mutants = runs
        flaws = [failure(right, setup.limit) or "REJECTED" * right.code, *(failure(run, setup.limit) for run in mutants)]
        slowest = next(filter(None, flaws[1:]), duration(max(run.seconds for run in mutants)))
        rejected = f"{sum(run.code == 1 for run in mutants)} of {len(mutants)}"
        memory = f"{max(run.megabytes for run in runs):.0f} MB"
        row(family.name, family.target, flaws[0] or duration(right.seconds), slowest, rejected, memory)
        times[family.name] = math.inf if any(flaws) else max(run.seconds for run in runs)
    spread("Slowest check", times, _time)
    return math.inf not in times.values()
