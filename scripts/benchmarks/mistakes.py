"""One mistake in each of 20 examples: does the first line of `explain` name it, and how soon?

The words that count as naming a mistake are model-labelled, and were fixed before any explanation was read.
"""

import json
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .families import ROOT
from .running import Setup, execute
from .tables import duration, heading, row

SIZE = 16
TARGET = 18


@dataclass(frozen=True)
class Mistake:
    family: str
    description: str
    # Each piece of the script or the problem file, and what takes its place.
    edits: dict[str, str]
    # Regular expressions that must all match the first line, outside the formulas that it quotes.
    signs: tuple[str, ...]


UNSEEN = "cannot see"
SILENT = "never answer|put off"

MISTAKES = [
    Mistake("agency", "the outcome of a purchase is private",
            {", sold, gone |}\n": " |}\n", '["wrong"]': '["wrong", "sold", "gone"]'}, (r"sold|gone", UNSEEN)),
    Mistake("arbiter", "a client does not start again",
            {"release.i -> P(i)": "release.i -> STOP"}, (r"P\(\d+\)", "stop")),
    Mistake("beam", "no assumption of luck",
            {'Luck = "forall i : Step @ (GF step.i -> GF steady.i)"': ""}, ("fall",)),
    Mistake("bidding", "the replies are private",
            {'observed = ["Observed"]': "", '["wrong"]': '["wrong", "yes", "no"]'}, (r"yes|no\.", UNSEEN)),
    Mistake("bomb", "flushing does not clear the tank",
            {"flood -> Clogged [] flush -> Tank": "flood -> Clogged [] flush -> Clogged"}, ("Clogged",)),
    Mistake("building", "an air conditioner cannot be switched off",
            {"acOff.r -> AC(r) [] ": ""}, (r"acOn|ACOn|acOff",)),
    Mistake("calls", "no assumption that clients release",
            {'Releases = "forall i : Client @ G(grant.i -> F release.i)"': ""}, ("release", SILENT)),
    Mistake("commit", "the votes are private",
            {'"corrupt"]': '"corrupt", "yes", "no"]'}, (r"able\.|yes\.|no\.", UNSEEN)),
    Mistake("diners", "the right fork is never put down",
            {"dropLeft.p -> dropRight.p -> Phil(p)": "dropLeft.p -> Phil(p)"}, ("dropRight",)),
    Mistake("elevator", "the car stops a floor short",
            {"f < N-1 & up": "f < N-2 & up"}, (r"open\.\d+", "never")),
    Mistake("factory", "no premise that machines finish",
            {"(forall i : I @ (GF start.i -> GF finish.i)) -> ": ""}, (r"break\.",)),
    Mistake("failover", "no assumption that a replica survives",
            {'OneSurvives = "exists i : Replica @ G !crash.i"': ""}, ("crash",)),
    Mistake("genbuf", "no assumption that receivers answer",
            {'Receives = "forall j : {0..1} @ G(offer.j -> F got.j)"': ""}, ("got", SILENT)),
    Mistake("lift", "`close` is in the synchronisation set",
            {"[| {| serve |} |]": "[| {| serve, close |} |]"}, ("close",)),
    Mistake("line", "a jam cannot be repaired",
            {"jam.i -> repair.i -> Done(i)": "jam.i -> STOP"}, ("jam",)),
    Mistake("orienter", "pushing does not turn the part",
            {"Part(if a == N - 1 then 0 else a)": "Part(a)"}, ("arrive|push", UNSEEN)),
    Mistake("philosophers", "sitting down is private",
            {'["hungry", ': '["hungry", "sit", '}, ("sit",)),
    Mistake("relay", "no assumption that replies arrive",
            {'Replies = "GF back"': ""}, ("lose", "back")),
    Mistake("retry", "no assumption on the link",
            {'Link = "forall i : Job @ (GF try.i -> GF ok.i)"': ""}, ("fail",)),
    Mistake("shutdown", "workers stop instead of terminating",
            {"quit.i -> SKIP": "quit.i -> STOP"}, ("restart|quit", "never|stop")),
]


def write(mistake: Mistake, folder: Path) -> Path:
    """Writes the example with its mistake, and gives the problem file."""
    texts = {name: (ROOT / "examples" / mistake.family / name).read_text(encoding="utf-8")
             for name in (f"{mistake.family}.csp", "problem.toml")}
    for old, new in mistake.edits.items():
        if not any(old in text for text in texts.values()):
            raise ValueError(f"{mistake.family} no longer has `{old}`")
        texts = {name: text.replace(old, new) for name, text in texts.items()}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "problem.toml"


def first_line(setup: Setup, mistake: Mistake, size: int) -> tuple[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        problem = write(mistake, Path(folder))
        command = [setup.binary, "explain", str(problem), "-D", f"N={size}", "--json", "--timeout", str(setup.limit)]
        process = execute(command, setup.limit)
    if process.code != 1:
        return {0: "(realizable)", 3: "(unknown)"}.get(process.code, f"(exit code {process.code})"), process.seconds
    return json.loads(process.output)["story"].splitlines()[0], process.seconds


def mistakes(setup: Setup, names: list[str] | None, size: int | None) -> bool:
    chosen = [mistake for mistake in MISTAKES if not names or mistake.family in names]
    heading("Example", "Mistake", "Named", "Time", "First line")
    named = 0
    for mistake, (line, seconds) in zip(chosen, setup.each(lambda one: first_line(setup, one, size or SIZE), chosen)):
        words = re.sub(r"`[^`]*[ (][^`]*`", "", line)
        is_named = seconds <= setup.limit and all(re.search(sign, words) for sign in mistake.signs)
        named += is_named
        row(mistake.family, mistake.description, "yes" if is_named else "no", duration(seconds), line)
    print(f"\n{named} of {len(chosen)} are named within {setup.limit:g} s.")
    return len(chosen) - named <= len(MISTAKES) - TARGET
