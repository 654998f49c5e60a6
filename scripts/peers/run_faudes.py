"""Solves a family with libFAUDES: run_faudes.py NETWORK.json FAMILY N

Each component is a generator and each rule an event. The tool composes them, and computes
the supremal controllable sublanguage that is nonblocking and never stops.
"""

import importlib
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

sys.path[0] = str(Path(__file__).resolve().parents[1])

from peers.goals import Goal
from peers.network import Network
from peers.timing import report

faudes: Any = importlib.import_module("faudes")


def generator(states: int, marked: Iterable[int], events: Iterable[int], edges: Iterable[tuple[int, int, int]]) -> Any:
    result = faudes.Generator()
    result.StateNamesEnabled(False)
    indices = [result.InsState() for _ in range(states)]
    numbers = {event: result.InsEvent(f"r{event}") for event in events}
    for source, event, target in edges:
        result.SetTransition(indices[source], numbers[event], indices[target])
    result.SetInitState(indices[0])
    for state in marked:
        result.SetMarkedState(indices[state])
    return result


def plant(network: Network) -> list[Any]:
    parts = []
    for index, component in enumerate(network.components):
        labels = {event: rule.parts[index] for event, rule in enumerate(network.rules) if index in rule.parts}
        edges = [(source, event, target) for event, label in labels.items() for source, target in component.edges[label]]
        parts.append(generator(component.states, range(component.states), labels, edges))
    return parts


def specification(network: Network, goal: Goal) -> list[Any]:
    def monitor(states: int, marked: Iterable[int], step: Callable[[int, int], int | None]) -> Any:
        moves = ((state, event, step(state, rule.action)) for state in range(states) for event, rule in enumerate(network.rules))
        edges = [(state, event, target) for state, event, target in moves if target is not None]
        return generator(states, marked, range(len(network.rules)), edges)

    def response(trigger: set[int], answer: set[int]) -> Any:
        return monitor(2, [0], lambda state, action: 0 if action in answer else 1 if action in trigger else state)

    def exclusion(trigger: set[int], barred: set[int], release: set[int]) -> Any:
        def step(state: int, action: int) -> int | None:
            if state and action in barred - release:
                return None
            return 1 if action in trigger else 0 if action in release else state

        return monitor(2, [0, 1], step)

    never, goals = network.actions(goal.never), [network.actions(atom) for atom in goal.recurring]

    def in_turn(state: int, action: int) -> int | None:
        """It waits for each goal in turn. Its last state, which is marked, lasts for one step."""
        waiting = state % len(goals) if goals else 0
        return None if action in never else waiting + (bool(goals) and action in goals[waiting])

    return [
        monitor(len(goals) + 1, [len(goals)], in_turn),
        *(response(*map(network.actions, atoms)) for atoms in goal.responses),
        *(exclusion(*map(network.actions, atoms)) for atoms in goal.exclusions),
    ]


def composed(parts: list[Any]) -> Any:
    """Each next part is the one that shares most events with those before it, which keeps the steps small."""
    events = [{str(name) for name in part.Alphabet()} for part in parts]
    result, known, rest = parts[0], events[0], list(range(1, len(parts)))
    while rest:
        index = max(rest, key=lambda index: len(events[index] & known) / max(1, len(events[index])))
        rest.remove(index)
        product = faudes.Generator()
        product.StateNamesEnabled(False)
        faudes.Parallel(result, parts[index], product)
        result, known = product, known | events[index]
    return result


def is_realizable(network: Network, goal: Goal) -> bool:
    system, allowed = composed(plant(network)), composed(specification(network, goal))
    controllable = faudes.EventSet()
    for event, rule in enumerate(network.rules):
        if rule.action in network.public:
            controllable.Insert(f"r{event}")
    supervisor = faudes.Generator()
    supervisor.StateNamesEnabled(False)
    faudes.SupConCmpl(system, controllable, allowed, supervisor)
    return bool(supervisor.InitStatesSize())


if __name__ == "__main__":
    report(is_realizable)
