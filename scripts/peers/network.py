"""A network as `coordsynth flatten --network` prints it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Component:
    states: int
    # For each label, its pairs of source and target.
    edges: dict[int, list[tuple[int, int]]]


@dataclass(frozen=True)
class Rule:
    action: int
    # The label of each component that takes part.
    parts: dict[int, int]


class Network:
    def __init__(self, dump: dict[str, Any]) -> None:
        self.names: list[str] = [action["name"] for action in dump["actions"]]
        self.public = {number for number, action in enumerate(dump["actions"]) if action["kind"] == "public"}
        self.rules = [Rule(rule["action"], dict(rule["parts"])) for rule in dump["rules"]]
        self.components: list[Component] = []
        for component in dump["components"]:
            self.components.append(Component(len(component["states"]), {}))
            for source, label, target in component["transitions"]:
                self.components[-1].edges.setdefault(label, []).append((source, target))

    def actions(self, atom: str) -> set[int]:
        starts = tuple(f"{word}." for word in atom.split())
        return {number for number, name in enumerate(self.names) if f"{name}.".startswith(starts)}
