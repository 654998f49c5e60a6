"""Answers supervisory control problems with libFAUDES, one line of JSON for each.

A problem has the `transitions` of a deterministic plant that starts in 0, its `marked` states, the `controllable`
events, and the transitions of a `requirement` over some of the events. The answer has the supervisor's transitions,
its initial state and its number of states, which is 0 if there is none.
"""

import json
import sys
from collections.abc import Iterable
from typing import Any

import faudes


def generator(transitions: list[tuple[int, str, int]], marked: Iterable[int], events: Iterable[str]) -> Any:
    result = faudes.Generator()
    for event in events:
        result.InsEvent(event)
    for state in {0, *marked, *(end for source, _, target in transitions for end in (source, target))}:
        result.InsState(f"s{state}")
    result.SetInitState("s0")
    for state in marked:
        result.SetMarkedState(f"s{state}")
    for source, event, target in transitions:
        result.SetTransition(f"s{source}", event, f"s{target}")
    return result


def supervise(problem: dict[str, Any]) -> dict[str, Any]:
    events, required = problem["events"], problem["requirement"]
    plant = generator(problem["transitions"], problem["marked"], events)
    requirement = generator(required, {0, *(edge[2] for edge in required)}, {edge[1] for edge in required})
    faudes.InvProject(requirement, plant.Alphabet())
    controllable, supervisor = faudes.EventSet(), faudes.Generator()
    for event in problem["controllable"]:
        controllable.Insert(event)
    # Newer releases call it SupCon.
    (getattr(faudes, "SupConNB", None) or faudes.SupCon)(plant, controllable, requirement, supervisor)
    transitions = [(edge.X1, supervisor.EventName(edge.Ev), edge.X2) for edge in supervisor.TransRel()]
    return {"states": supervisor.Size(), "initial": supervisor.InitState(), "transitions": transitions}


with open(sys.argv[1], encoding="utf-8") as lines:
    for line in lines:
        print(json.dumps(supervise(json.loads(line))))
