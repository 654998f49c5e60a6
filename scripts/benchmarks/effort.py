"""Public actions for each goal reached on seeded random runs: the synthesised coordinator against `hand.csp`.

Two comment lines of `hand.csp` steer the runs. They list channels or events, with spaces between them.

    -- Goal: any of confirm reject     or `each of`, which needs every event of these channels
    -- Mishaps: lost no                optional

Each step is drawn among the actions that can happen. *Even* runs give all the same chance, and so seldom get far in a
large system. In *calm* runs mishaps are rare. A run that ends starts again. The generator is seeded anew at each goal,
so two coordinators that behave alike get the same luck, and a ratio of exactly 1.
"""

import itertools
import json
import math
import random
import re
import sys
import tempfile
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from peers.network import Network, Rule

from .families import Family
from .running import Measurement, Setup, execute, synthesis
from .tables import duration, heading, row, spread

MOST_RATIO = 1.25
SIZES = range(2, 17)
SHOWN_SIZES = (2, 4, 8, 16)
# A sample ends at whichever comes first.
GOALS, STEPS = 400, 12_000
# The weight of a mishap in even and in calm runs. Other actions have 1.
MISHAP_WEIGHTS = (1.0, 0.05)

Locals = tuple[int, ...]
# For each state, where each action that is accepted there leads.
Coordinator = dict[int, dict[int, int]]


@dataclass(frozen=True)
class Scenario:
    goals: set[int]
    needs_each: bool
    mishaps: set[int]

    @staticmethod
    def of(hand: Path, network: Network) -> "Scenario":
        text = hand.read_text("utf-8")
        goal = re.search(r"^-- Goal: (any|each) of (.+)", text, re.MULTILINE)
        if not goal or not network.actions(goal[2]):
            sys.exit(f"{hand} needs a line `-- Goal: any of EVENTS` or `-- Goal: each of EVENTS`, with events that can happen")
        mishaps = re.search(r"^-- Mishaps: (.+)", text, re.MULTILINE)
        return Scenario(network.actions(goal[2]), goal[1] == "each", network.actions(mishaps[1] if mishaps else ""))


class System:
    """A network with a coordinator, explored as far as the runs go."""

    def __init__(self, network: Network, machine: dict[str, Any]) -> None:
        self.network, self.start = network, ((0,) * len(network.components), machine["initial"])
        numbers = {name: number for number, name in enumerate(network.names)}
        self.coordinator: Coordinator = defaultdict(dict)
        for source, name, target in machine["transitions"]:
            if name in numbers:
                self.coordinator[source][numbers[name]] = target
        self.targets: dict[tuple[int, int, int], list[int]] = {}
        for index, component in enumerate(network.components):
            for label, edges in component.edges.items():
                for source, target in edges:
                    self.targets.setdefault((index, label, source), []).append(target)
        # The rules to try: those of an offered action, and the others by the state of one of their components.
        self.offered: dict[int, list[Rule]] = defaultdict(list)
        self.free: dict[tuple[int, int], list[Rule]] = defaultdict(list)
        for rule in network.rules:
            if rule.action in network.public:
                self.offered[rule.action].append(rule)
                continue
            index, label = next(iter(rule.parts.items()))
            for source in {source for source, _ in network.components[index].edges.get(label, [])}:
                self.free[index, source].append(rule)
        self.known: dict[tuple[Locals, int], dict[int, list[Locals]]] = {}

    def _successors(self, state: Locals, rule: Rule) -> list[Locals]:
        found = []
        for targets in itertools.product(*(self.targets.get((i, label, state[i]), ()) for i, label in rule.parts.items())):
            after = list(state)
            for index, target in zip(rule.parts, targets):
                after[index] = target
            found.append(tuple(after))
        return found

    def moves(self, state: Locals, control: int) -> dict[int, list[Locals]]:
        """The actions that can happen, in order. A step that nobody notices and that changes nothing is left out."""
        if (state, control) not in self.known:
            accepted, moves = self.coordinator[control], defaultdict[int, list[Locals]](list)
            rules = [rule for action in accepted for rule in self.offered[action]]
            for rule in rules + [rule for place in enumerate(state) for rule in self.free[place]]:
                moves[rule.action] += [to for to in self._successors(state, rule) if to != state or rule.action in accepted]
            self.known[state, control] = {action: moves[action] for action in sorted(moves) if moves[action]}
        return self.known[state, control]

    def actions_per_goal(self, scenario: Scenario, mishap_weight: float) -> float:
        chance, (state, control), missing = random.Random(0), self.start, set(scenario.goals)
        commands = reached = 0
        for _ in range(STEPS):
            if not (moves := self.moves(state, control)):
                (state, control), missing = self.start, set(scenario.goals)
                continue
            action = chance.choices(list(moves), [mishap_weight if one in scenario.mishaps else 1 for one in moves])[0]
            state = moves[action][int(chance.random() * len(moves[action]))]
            control = self.coordinator[control].get(action, control)
            commands += action in self.network.public
            if action in missing:
                missing.remove(action)
                if not (scenario.needs_each and missing):
                    reached, missing = reached + 1, set(scenario.goals)
                    if reached == GOALS:
                        break
                    chance.seed(reached)
        return commands / reached if reached else math.inf


def _flattened(setup: Setup, file: Path, size: int, *flags: str) -> Any:
    command = [setup.binary, "flatten", str(file), "-D", f"N={size}", *flags]
    run = execute(command, setup.limit)
    if run.code != 0:
        sys.exit(f"this failed: {' '.join(command)}")
    return json.loads(run.output)


def _by_hand(setup: Setup, family: Family, size: int) -> Any:
    """The process `M` of `hand.csp`, which may use what the environment's script declares."""
    script = family.folder / tomllib.loads(family.problem.read_text("utf-8"))["environment"]
    with tempfile.TemporaryDirectory() as folder:
        both = Path(folder) / "both.csp"
        both.write_text(f"{script.read_text('utf-8')}\n{family.hand.read_text('utf-8')}", "utf-8")
        return _flattened(setup, both, size, "--process", "M", "--format", "json")


def ratios(setup: Setup, family: Family, size: int, machine: dict[str, Any] | None) -> list[float]:
    """The ratio on even runs and on calm ones. It is infinite without a list of transitions, or if no goal is reached."""
    if machine is None:
        return [math.inf] * len(MISHAP_WEIGHTS)
    network = Network(_flattened(setup, family.problem, size, "--network"))
    scenario = Scenario.of(family.hand, network)
    ours, theirs = System(network, machine), System(network, _by_hand(setup, family, size))
    found: list[float] = []
    for weight in MISHAP_WEIGHTS if scenario.mishaps else MISHAP_WEIGHTS[:1]:
        if (standard := theirs.actions_per_goal(scenario, weight)) in (0, math.inf):
            sys.exit(f"at N = {size}, {family.hand} reaches no goal, or needs no public action")
        found.append(ours.actions_per_goal(scenario, weight) / standard)
    return [found[0], found[-1]]


def show(ratio: float) -> str:
    return "none" if ratio == math.inf else f"{ratio:.2f}"


def _measure(setup: Setup, family: Family, size: int) -> tuple[Measurement, list[float]]:
    run, answer = synthesis(setup, family, size)
    return run, ratios(setup, family, size, answer.get("coordinator"))


def effort(setup: Setup, families: list[Family], sizes: list[int]) -> bool:
    """Whether every family that has a `hand.csp` stays within MOST_RATIO at every size."""
    if not (families := [family for family in families if family.hand.is_file()]):
        sys.exit("none of these families has a hand.csp")
    shown = [size for size in sizes if size in SHOWN_SIZES or len(sizes) <= len(SHOWN_SIZES)]
    heading("Family", *(f"N = {size}, even / calm" for size in shown), "Worst", "At N", f"Time at {sizes[-1]}", "States", "Target")
    results = setup.each(lambda pair: _measure(setup, *pair), itertools.product(families, sizes))
    worsts = {}
    for family in families:
        measured = dict(zip(sizes, results))
        cells = [" / ".join(map(show, measured[size][1])) if measured[size][0].solved else measured[size][0].flaw for size in shown]
        worst, where = max((max(found), -size) for size, (_, found) in measured.items())
        last = measured[sizes[-1]][0]
        verdict = "met" if worst <= MOST_RATIO else "missed"
        row(family.name, *cells, show(worst), -where, duration(last.seconds), last.states or "", verdict)
        worsts[family.name] = worst
    met = sum(worst <= MOST_RATIO for worst in worsts.values())
    spread(f"{met} of {len(families)} stay within {MOST_RATIO} times the public actions of hand.csp. Worst ratio", worsts, show)
    return met == len(families)
