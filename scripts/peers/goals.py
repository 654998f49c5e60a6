"""The specifications of the families with observed actions, in the patterns that the peers can take.

An atom is a string of events or channels, with spaces between them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Goal:
    # G !p
    never: str = ""
    # GF p
    recurring: list[str] = field(default_factory=list)
    # G(p -> F q)
    responses: list[tuple[str, str]] = field(default_factory=list)
    # G(p -> X(!q W r))
    exclusions: list[tuple[str, str, str]] = field(default_factory=list)
    # G(p -> F q), assumed
    assumed: list[tuple[str, str]] = field(default_factory=list)


def _pairs(first: str, second: str, count: int) -> list[tuple[str, str]]:
    return [(f"{first}.{i}", f"{second}.{i}") for i in range(count)]


GOALS: dict[str, Callable[[int], Goal]] = {
    "agency": lambda n: Goal("wrong", responses=[("order", "confirm giveUp")]),
    "bidding": lambda n: Goal("wrong", ["approve drop"]),
    "calls": lambda n: Goal(
        responses=_pairs("request", "grant", n),
        exclusions=[("grant", "grant", "release")],
        assumed=_pairs("grant", "release", n),
    ),
    "cinderella": lambda n: Goal("overflow"),
    "crowded": lambda n: Goal("crash", ["allDown"]),
    "diners": lambda n: Goal(recurring=[f"eat.{i}" for i in range(n)]),
    "elevator": lambda n: Goal("needless", responses=_pairs("press", "open", n)),
    # Neither peer has strong fairness, so a breakdown counts as output.
    "factory": lambda n: Goal("spill starve", [f"finish.{n - 1} break"]),
    "genbuf": lambda n: Goal(
        "misuse",
        responses=[*_pairs("req", "ack", n), ("ack", "offer")],
        exclusions=[(f"offer.{j}", f"offer.{j}", f"offer.{1 - j}") for j in range(2)],
        assumed=_pairs("offer", "got", 2),
    ),
    "tower": lambda n: Goal("crash", ["allDown"]),
    "transfer": lambda n: Goal("fault", ["pass rework"]),
}
