"""Solves a family as a GR(1) game with omega on CUDD: run_omega.py NETWORK.json FAMILY N

The environment owns a variable for each component, a flag for each monitor, and what the last
step achieved. The system owns the offer: one enabled public action, or none.
"""

import functools
import importlib
import operator
import statistics
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

sys.path[0] = str(Path(__file__).resolve().parents[1])

from peers.goals import Goal
from peers.network import Network
from peers.timing import report

cudd: Any = importlib.import_module("dd.cudd")
gr1: Any = importlib.import_module("omega.games.gr1")
temporal: Any = importlib.import_module("omega.symbolic.temporal")

# The number of the anonymous tau, which no one can offer.
NOTHING = 0


def order(network: Network, monitors: list[tuple[str, str]]) -> list[str]:
    """The variables of components and monitors, with those that move together close (the FORCE heuristic)."""
    watched = [network.actions(" ".join(atoms)) for atoms in monitors]
    groups = [
        [f"x{index}" for index in rule.parts] + [f"m{index}" for index, actions in enumerate(watched) if rule.action in actions]
        for rule in network.rules
    ]
    names = [f"x{index}" for index in range(len(network.components))] + [f"m{index}" for index in range(len(monitors))]
    for _ in range(20):
        place = {name: number for number, name in enumerate(names)}
        pulls: dict[str, list[float]] = {name: [] for name in names}
        for group in (group for group in groups if len(group) > 1):
            centre = statistics.fmean(place[name] for name in group)
            for name in group:
                pulls[name].append(centre)
        names = [name for _, name in sorted((statistics.fmean(pulls[name] or [place[name]]), name) for name in names)]
    return names


class Game:
    def __init__(self, network: Network, goal: Goal) -> None:
        self.network, self.game = network, temporal.Automaton()
        game = self.game
        monitors = [*goal.responses, *goal.assumed, *((trigger, release) for trigger, _, release in goal.exclusions)]
        domains = {"offer": len(network.names), "action": len(network.names), "met": len(goal.recurring) + 1}
        domains |= {"starved": 2, "broken": 2}
        sizes = {f"x{index}": component.states for index, component in enumerate(network.components)}
        domains |= {name: sizes.get(name, 2) for name in order(network, monitors)}
        self.declare(domains)
        del domains["action"]
        game.varlist = {"env": [name for name in domains if name != "offer"], "sys": ["offer"]}
        game.prime_varlists()
        game.moore, game.plus_one, game.qinit = False, False, r"\A \E"
        self.equal = functools.cache(lambda name, value: game.add_expr(f"{name} = {value}"))
        self.stays = [game.add_expr(f"x{index}' = x{index}") for index in range(len(network.components))]

        flags = [self.equal(f"m{index}", 1) for index in range(len(monitors))]
        step, first_exclusion = self.moves(), len(monitors) - len(goal.exclusions)
        for index, (trigger, release) in enumerate(monitors):
            step &= self.equal(f"m{index}'", 1).equiv(self.takes(trigger) | (flags[index] & ~self.takes(release)))
        clashes = (
            flag & self.takes(barred) & ~self.takes(release)
            for flag, (_, barred, release) in zip(flags[first_exclusion:], goal.exclusions)
        )
        step &= self.equal("broken'", 1).equiv(self.takes(goal.never) | self.any(clashes))
        step &= self.equal("starved'", 1).equiv(~self.equal("offer", NOTHING) & ~self.among("action", network.public))
        # No action meets two goals.
        meets = [self.takes(atom) for atom in goal.recurring]
        step &= self.any(each & self.equal("met'", number) for number, each in enumerate([~self.any(meets), *meets]))
        allowed = self.offers() & self.equal("broken", 0)
        game.action.update(env=game.exist(["action"], step), sys=game.replace_with_primed(list(domains), allowed))
        game.init.update(env=self.all(self.equal(name, 0) for name in game.varlist["env"]), sys=allowed)

        # omega takes the negation of each assumption.
        game.win["<>[]"] = [self.equal("starved", 1), *flags[len(goal.responses) : first_exclusion]]
        recurring = [self.equal("met", number + 1) for number in range(len(meets))]
        game.win["[]<>"] = [*recurring, *(~flag for flag in flags[: len(goal.responses)])] or [game.true]

    def declare(self, domains: dict[str, int]) -> None:
        """Each bit stands beside its primed copy. Dynamic reordering made the families slower."""
        bdd = self.game.bdd = cudd.BDD()
        bdd.configure(reordering=False)
        for name, size in domains.items():
            largest = max(1, size - 1)
            bdd.declare(*(f"{name}_{bit}{prime}" for bit in range(largest.bit_length()) for prime in ("", "'")))
            self.game.declare_variables(**{name: (0, largest)})

    def any(self, terms: Iterable[Any]) -> Any:
        return functools.reduce(operator.or_, terms, self.game.false)

    def all(self, terms: Iterable[Any]) -> Any:
        return functools.reduce(operator.and_, terms, self.game.true)

    def among(self, name: str, values: Iterable[int]) -> Any:
        return self.any(self.equal(name, value) for value in values)

    def takes(self, atom: str) -> Any:
        return self.among("action", self.network.actions(atom))

    def moves(self) -> Any:
        @functools.cache
        def part(index: int, label: int | None) -> Any:
            if label is None:
                return self.stays[index]
            edges = self.network.components[index].edges[label]
            return self.any(self.equal(f"x{index}", source) & self.equal(f"x{index}'", target) for source, target in edges)

        return self.any(
            self.all(part(index, rule.parts.get(index)) for index in reversed(range(len(self.stays))))
            & self.equal("action", rule.action)
            & (self.equal("offer", rule.action) if rule.action in self.network.public else self.game.true)
            for rule in self.network.rules
        )

    def offers(self) -> Any:
        """The offers with which something can happen."""
        components, public = self.network.components, self.network.public
        return self.any(
            self.all(self.among(f"x{index}", (edge[0] for edge in components[index].edges[label])) for index, label in rule.parts.items())
            & self.equal("offer", rule.action if rule.action in public else NOTHING)
            for rule in self.network.rules
        )


def is_realizable(network: Network, goal: Goal) -> bool:
    game = Game(network, goal).game
    winning, *iterates = gr1.solve_streett_game(game)
    realizable = gr1.is_realizable(winning, game)
    if realizable:
        gr1.make_streett_transducer(winning, *iterates, game)
    return bool(realizable)


if __name__ == "__main__":
    report(is_realizable)
