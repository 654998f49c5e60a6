"""Changes to the text of a problem that leave its verdict as it is. Each gives None where it does not apply."""

import json
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .families import Family

FORMULA_KEYS = ("assumptions", "guarantees", "unconditional")

# Another start that the family allows: a piece of its script, and what takes its place.
OTHER_STARTS = {
    "arbiter": ("@ P(i)", "@ if i % 2 == 0 then P(i) else grant.i -> release.i -> P(i)"),
    "beam": ("ENV = Down(0)", "ENV = Down(N)"),
    "bomb": ("|] Tank", "|] Clogged"),
    "building": ("|] JR(r)", "|] if r % 2 == 0 then TW(r) else TC(r)"),
    "calls": ("@ P(i)", "@ if i % 2 == 0 then P(i) else grant.i -> release.i -> P(i)"),
    "cinderella": ("|] Round(0)", "|] Round(W)"),
    "commit": ("@ Db(i)", "@ if i == 0 then Ready(i) else Refusing(i)"),
    "diners": ("@ Phil(p)", "@ if p % 2 == 0 then Phil(p) else left.p -> Pause(p, K)"),
    "elevator": ("Plant = Car(0)", "Plant = Car(N/2)"),
    "factory": ("@ Empty(i)", "@ if i % 2 == 0 then Empty(i) else Full(i)"),
    "flaky": ("@ P(i)", "@ if i % 2 == 0 then P(i) else grant.i -> Granted(i)"),
    "genbuf": ("|] Queue(0)", "|] Queue(2)"),
    "lamps": ("@ Lamp(i) ||| Sky(i)", "@ (off.i -> Lamp(i)) ||| (dawn.i -> Sky(i))"),
    "lift": ("|] Car(0)", "|] Open(N/2)"),
    "line": ("@ Buffer(i, 0)", "@ Buffer(i, i % 2)"),
    "relay": ("ENV = Idle(0)", "ENV = Idle(1)"),
    "retry": ("@ Upload(i)", "@ if i % 2 == 0 then Upload(i) else commit.i -> stored.i -> Upload(i)"),
    "scrapline": ("@ Buffer(i)", "@ if i % 2 == 0 then Full(i) else Buffer(i)"),
    "shutdown": ("ENV = mode?m -> ((||| i : Id @ W(i)) ; restart -> ENV)",
                 "Run = mode?m -> Rest\nRest = (||| i : Id @ W(i)) ; restart -> Run\nENV = Rest"),
    "token": ("Start = place?i ->", "Start = place?i:{N/2..N-1} ->"),
    "transfer": ("@ Buffer(i, 0)", "@ Buffer(i, if i == N then 1 else 0)"),
}


@dataclass(frozen=True)
class Model:
    name: str
    script: str
    # The problem file. Its lists of formulas are plain lists.
    keys: dict[str, Any]

    @staticmethod
    def of(family: Family) -> "Model":
        keys = tomllib.loads(family.problem.read_text("utf-8"))
        for key in FORMULA_KEYS:
            if key in keys:
                given = keys[key]
                keys[key] = [given] if isinstance(given, str) else list(given.values() if isinstance(given, dict) else given)
        return Model(family.name, (family.folder / keys["environment"]).read_text("utf-8"), keys)

    def write(self, folder: Path) -> None:
        def value(given: object) -> str:
            if isinstance(given, dict):
                return "{" + ", ".join(f"{key} = {value(item)}" for key, item in given.items()) + "}"
            return json.dumps(given, ensure_ascii=False)

        keys = self.keys | {"environment": "variant.csp"}
        (folder / "variant.csp").write_text(self.script, "utf-8")
        (folder / "problem.toml").write_text("".join(f"{key} = {value(given)}\n" for key, given in keys.items()), "utf-8")

    def around(self, process: str, definitions: str = "") -> "Model":
        """`process` in place of ENV. It may use a new private event `opening` and a new public one, `abandon`."""
        script = f"{self.script}\nchannel opening, abandon\n{definitions}\nWrapped = {process}\n"
        private = self.keys.get("private", []) + ["opening"] * ("opening" in process)
        return Model(self.name, script, self.keys | {"process": "Wrapped"} | ({"private": private} if private else {}))

    def with_formulas(self, change: Callable[[list[str]], list[str]]) -> "Model":
        return replace(self, keys=self.keys | {key: change(self.keys[key]) for key in FORMULA_KEYS if key in self.keys})


def hub(model: Model) -> Model:
    return model.around("ENV [| Events |] Joiner(true)", "Joiner(b) = SKIP [] ([] e : Events @ e -> Joiner(not b))")


def declarations(model: Model) -> Model:
    """The channels are declared in reverse, which reverses the order of the actions."""
    pattern = re.compile(r"^channel ([^:\n]+?) *(:.*)?$", re.MULTILINE)
    lines = [f"channel {', '.join(reversed(names.split(', ')))} {fields}\n" for names, fields in pattern.findall(model.script)]
    return replace(model, script=pattern.sub("", model.script) + "\n" + "".join(reversed(lines)))


def components(model: Model) -> Model | None:
    """Each replicated parallel operator takes its operands in a scattered order."""
    script, count = re.subn(r"(\|\||\|\]) (\w+) : ([^@]+) @", r"\1 (_, \2) : scattered(\3) @", model.script)
    return replace(model, script=script + "\nscattered(s) = {((x*x*31 + x*57) % 1009, x) | x <- s}\n") if count else None


def guarantees(model: Model) -> Model | None:
    """The formulas, and the instances of each quantifier, come in reverse."""

    def backwards(formulas: list[str]) -> list[str]:
        return [re.sub(r"forall (\w+) : ([^@]+) @", r"forall \1 : backwards(seq(\2)) @", each) for each in reversed(formulas)]

    changed = model.with_formulas(backwards)
    script = model.script + "\nbackwards(s) = if null(s) then s else backwards(tail(s)) ^ <head(s)>\n"
    return replace(changed, script=script) if changed != model else None


def start(model: Model) -> Model | None:
    old, new = OTHER_STARTS.get(model.name, ("", ""))
    return replace(model, script=model.script.replace(old, new)) if old and old in model.script else None


def one_formula(model: Model) -> Model | None:
    """The assumptions and the guarantees become one implication."""
    keys = dict(model.keys)
    premise, goal = (" & ".join(f"({each})" for each in keys.pop(key, ["true"])) for key in ("assumptions", "guarantees"))
    return replace(model, keys=keys | {"guarantees": [f"({premise}) -> ({goal})"]})


def duals(model: Model) -> Model | None:
    """Invariants, recurrences and responses are said by what must not happen."""
    atom = r"(\([^()]*\)|[a-z]\w*(?:\.(?:\w+|\([^()]*\)))*)"

    def dual(formula: str) -> str:
        formula = re.sub(rf"\bG !{atom}", r"!F \1", formula)
        formula = re.sub(rf"\bGF ?{atom}", r"!FG !\1", formula)
        return re.sub(rf"\bG\({atom} -> F ?{atom}\)", r"!F(\1 & G !\2)", formula)

    changed = model.with_formulas(lambda formulas: [dual(formula) for formula in formulas])
    return changed if changed != model else None


VARIANTS: dict[str, Callable[[Model], Model | None]] = {
    "prefix": lambda model: model.around("opening -> ENV"),
    "choice": lambda model: model.around("ENV [] opening -> ENV"),
    "sequence": lambda model: model.around("ENV ; SKIP"),
    "interrupt": lambda model: model.around("ENV /\\ abandon -> STOP"),
    "hub": hub,
    "declarations": declarations,
    "components": components,
    "guarantees": guarantees,
    "start": start,
    "one-formula": one_formula,
    "duals": duals,
}
