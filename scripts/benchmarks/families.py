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
STATES = re.compile(r"(\d*)N(²?)")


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
    def hand(self) -> Path:
        """A coordinator as an engineer would write it, which not every family has."""
        return self.folder / "hand.csp"

    @property
    def verdict(self) -> str:
        return UNREALIZABLE if self.bound == UNREALIZABLE else "realizable"

    def most_states(self, size: int) -> int | None:
        match = STATES.fullmatch(self.bound)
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
    # Persistence, many assumptions, formulas over all devices, and tasks with hidden outcomes.
    *_examples(
        ("rollout", 32, "8N"),
        ("dice", 32, UNREALIZABLE),
        ("quiesce", 32, "8N"),
        ("deli", 32, "8N"),
        ("saga", 32, "8N"),
        ("deploy", 32, "12N"),
    ),
    # Too large to write flat.
    *_examples(("calls", 32, SMALL_TEXT), ("elevator", 32, SMALL_TEXT), ("genbuf", 32, SMALL_TEXT), ("tower", 10, SMALL_TEXT)),
]

PAPER = [
    *((EXAMPLES / "paper" / f"example{i}.toml", None) for i in range(6)),
    *((EXAMPLES / "thermostat" / f"{name}.toml", None) for name in ("ambient", "interact", "problem")),
    *((EXAMPLES / "arbiter" / "problem.toml", size) for size in (2, 3)),
]


ROW = "| family | verdict | target N | states at most |"


def _family(folder: Path, cells: list[str], place: str) -> Family:
    name, verdict, target, bound = [*cells, "", ""][:4]
    bound = UNREALIZABLE if verdict == UNREALIZABLE else bound.strip("-").replace("^2", "²")
    if not target.isdecimal():
        sys.exit(f"{place}: the target `{target}` is no whole number")
    if bound not in ("", UNREALIZABLE, SMALL_TEXT) and not STATES.fullmatch(bound):
        sys.exit(f"{place}: the bound `{bound}` is not like `8N`, `2N²`, `{SMALL_TEXT}` or `-`")
    family = Family((folder / name).resolve(), int(target), bound)
    if not family.problem.is_file():
        sys.exit(f"{place}: {family.problem} is missing")
    return family


def in_folder(folder: Path) -> list[Family]:
    """The families in the table of a folder's README.md. Each is named by the path of its own folder."""
    readme = folder / "README.md"
    if not readme.is_file():
        sys.exit(f"{readme} is missing: it lists the families, in rows `{ROW}`")
    families = []
    for number, line in enumerate(readme.read_text("utf-8").splitlines(), 1):
        cells = [cell.strip(" `") for cell in line.split("|")[1:]]
        if cells[1:2] in (["realizable"], [UNREALIZABLE]):
            families.append(_family(folder, cells, f"{readme}:{number}"))
    if not families:
        sys.exit(f"{readme} has no row `{ROW}`")
    for problem in sorted(set(folder.resolve().rglob("problem.toml")) - {family.problem for family in families}):
        print(f"warning: {problem.parent} is not in the table of {readme}", file=sys.stderr)
    return families
