"""The scalable problems, and what counts as solving each."""

import re
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"

UNREALIZABLE = "unrealizable"
SMALL_TEXT = "200 KB"
MOST_BYTES = 200_000


@dataclass(frozen=True)
class Family:
    folder: Path
    target: int
    # The most states, as in "8N" or "2N²"; or SMALL_TEXT, for the size of the CSPm; or UNREALIZABLE; or "".
    bound: str = ""
    smallest: int = 2

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def problem(self) -> Path:
        return self.folder / "problem.toml"

    @property
    def verdict(self) -> str:
        return UNREALIZABLE if self.bound == UNREALIZABLE else "realizable"

    def most_states(self, size: int) -> int | None:
        match = re.fullmatch(r"(\d*)N(²?)", self.bound)
        return int(match[1] or 1) * (size * size if match[2] else size) if match else None


def _examples(*rows: tuple[str, int, str], smallest: int = 2) -> list[Family]:
    return [Family(EXAMPLES / name, target, bound, smallest) for name, target, bound in rows]


FAMILIES = [
    # Public and private actions only.
    *_examples(
        ("arbiter", 576, "8N"),
        ("flaky", 176, UNREALIZABLE),
        ("philosophers", 224, "8N"),
        ("robot", 64, ""),
        ("orienter", 9, ""),
    ),
    *_examples(("relay", 1024, ""), ("building", 60, "8N"), ("line", 128, "8N"), ("railway", 10, ""), smallest=1),
    *_examples(
        ("bomb", 32, "8N"),
        ("commit", 32, "8N"),
        ("failover", 32, "8N"),
        ("retry", 32, "8N"),
        ("scrapline", 32, "8N"),
        ("shutdown", 32, "8N"),
        ("token", 32, "8N"),
        ("lift", 64, "8N"),
        ("lamps", 32, UNREALIZABLE),
        ("beam", 32, "8N"),
        ("tireworld", 16, "8N"),
        ("wumpus", 16, "16N"),
    ),
    # With observed actions.
    *_examples(
        ("factory", 32, "8N"),
        ("transfer", 64, "8N"),
        ("bidding", 32, "8N"),
        ("diners", 32, "8N"),
        ("cinderella", 32, "8N"),
        ("agency", 16, "2N²"),
        ("crowded", 10, UNREALIZABLE),
    ),
    # Too large to write flat.
    *_examples(("calls", 32, SMALL_TEXT), ("elevator", 32, SMALL_TEXT), ("genbuf", 32, SMALL_TEXT), ("tower", 10, SMALL_TEXT)),
]

PAPER = [
    *((EXAMPLES / "paper" / f"example{i}.toml", None) for i in range(6)),
    *((EXAMPLES / "thermostat" / f"{name}.toml", None) for name in ("ambient", "interact", "problem")),
    *((EXAMPLES / "arbiter" / "problem.toml", size) for size in (2, 3)),
]


def in_folder(folder: Path) -> list[Family]:
    """The families of a folder whose README.md has rows `| family | verdict | target N | states at most |`."""
    readme = folder / "README.md"
    if not readme.is_file():
        sys.exit(f"{readme} is missing: it lists the families")
    rows = re.findall(r"^\| *(\S+) *\| *((?:un)?realizable) *\| *(\d+) *\| *(.*?) *\|", readme.read_text("utf-8"), re.MULTILINE)
    if not rows:
        sys.exit(f"{readme} has no row `| family | verdict | target N | states at most |`")
    return [
        Family((folder / name).resolve(), int(target), verdict if verdict == UNREALIZABLE else bound)
        for name, verdict, target, bound in rows
    ]
