"""coordsynth beside the best peer, on the same problems and in one run.

Each family goes up a ladder of sizes while some peer keeps up. Only the best peer's time counts, so at each size the
peer that won last runs first, and the others are stopped once they have taken longer.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from peers.goals import GOALS

from .families import EXAMPLES, ROOT, Family
from .running import Measurement, Setup, execute, synthesise
from .scaling import LADDER, foretold
from .tables import duration, heading, row, spread

# A back end of coordsynth.
SPOT = "spot"
# Programs in scripts/peers, and what they import.
PROGRAMS = {"faudes": ("run_faudes.py", "faudes"), "omega": ("run_omega.py", "omega, dd.cudd")}
PEERS = [*PROGRAMS, SPOT]
# A comparison counts where the best peer takes longer than this.
TELLING_SECONDS = 0.1
LEAST_MEDIAN = 100
# What a peer's Python may take to start. It is not counted.
STARTING_SECONDS = 1


@dataclass(frozen=True)
class Pair:
    peer: Measurement
    own: Measurement

    @property
    def speedup(self) -> float:
        return self.peer.seconds / self.own.seconds if self.own.solved else 0


def find_peers(folder: Path, names: list[str]) -> str:
    """Puts Spot on PATH, and gives the Python that has the other peers."""
    python = str(folder / "venv/bin/python")
    os.environ["PATH"] = f"{folder.resolve() / 'spot/bin'}{os.pathsep}{os.environ['PATH']}"
    for name in names:
        if name == SPOT:
            is_there = shutil.which("ltlsynt") is not None
        else:
            is_there = Path(python).exists() and execute([python, "-c", f"import {PROGRAMS[name][1]}"], 60).code == 0
        if not is_there:
            sys.exit(f"{name} is not in {folder}; scripts/peers/README.md says how to install it")
    return python


def _program(setup: Setup, python: str, family: Family, size: int, name: str) -> Measurement:
    """The program times itself, from the network that coordsynth has compiled."""
    with tempfile.NamedTemporaryFile("w", suffix=".json") as network:
        subprocess.run([setup.binary, "flatten", family.problem, "-D", f"N={size}", "--network"], stdout=network, check=True)
        command = [python, str(ROOT / "scripts/peers" / PROGRAMS[name][0]), network.name, family.name, str(size)]
        run = execute(command, setup.limit, grace=STARTING_SECONDS)
    report = json.loads(run.output.splitlines()[-1]) if run.code == 0 else {"seconds": run.seconds}
    seconds = report["seconds"]
    flaw = "out of time" if seconds > setup.limit else "failed" if run.code else "another verdict" * (report["verdict"] != family.verdict)
    return Measurement(family.name, name, size, not flaw, seconds, run.megabytes, flaw=flaw)


def _best_peer(setup: Setup, python: str, family: Family, size: int, names: list[str]) -> Measurement | None:
    best = None
    for name in names:
        capped = replace(setup, limit=best.seconds) if best else setup
        run = _program(capped, python, family, size, name) if name in PROGRAMS else synthesise(capped, family, size, name)
        print(f"{family.name} N={size} {name}: {duration(run.seconds)} {run.flaw}", file=sys.stderr)
        best = run if run.solved else best
    return best


def _pairs(setup: Setup, python: str, family: Family, names: list[str]) -> list[Pair]:
    has_goal = family.folder.parent == EXAMPLES and family.name in GOALS
    names = [name for name in names if has_goal or name not in PROGRAMS]
    pairs: list[Pair] = []
    for size in (size for size in LADDER if size >= family.smallest):
        peer = _best_peer(setup, python, family, size, names)
        if peer is None:
            break
        pairs.append(Pair(peer, synthesise(setup, family, size)))
        names.sort(key=lambda name: name != peer.backend)
        # No ladder step costs less than a doubling for long.
        if max(foretold([pair.peer for pair in pairs]), 2 * peer.seconds) > setup.limit:
            break
    return pairs


def _times(factor: float) -> str:
    return f"{factor:,.{int(factor < 10)}f} times as fast"


def comparison(setup: Setup, python: str, families: list[Family], names: list[str]) -> bool:
    """Whether coordsynth is never slower where that tells, and LEAST_MEDIAN times as fast in the median."""
    heading("Family", "N", "Best peer", "Its time", "coordsynth", "Ratio", "Least ratio at any N")
    largest: dict[str, float] = {}
    every: dict[str, float] = {}
    for family, pairs in zip(families, setup.each(lambda family: _pairs(setup, python, family, names), families)):
        if not pairs:
            row(family.name, family.smallest, "none solves it", "", "", "", "")
            continue
        telling = {pair.peer.size: pair.speedup for pair in pairs if pair.peer.seconds > TELLING_SECONDS}
        peer, own = pairs[-1].peer, pairs[-1].own
        least = min(telling, key=lambda size: telling[size], default=None)
        cells = [duration(peer.seconds), duration(own.seconds) if own.solved else own.flaw, f"{pairs[-1].speedup:,.1f}"]
        row(family.name, peer.size, peer.backend, *cells, "" if least is None else f"{telling[least]:,.1f} at {least}")
        every |= {f"{family.name}, N = {size}": speedup for size, speedup in telling.items()}
        if peer.size in telling:
            largest[family.name] = telling[peer.size]
    counted = f"where the best peer takes over {TELLING_SECONDS} s"
    spread(f"At the largest N of the {len(largest)} families {counted}", largest, _times, larger_is_better=True)
    spread(f"On all {len(every)} problems {counted}", every, _times, larger_is_better=True)
    slower = [name for name, speedup in every.items() if speedup < 1]
    print(f"\nSlower on: {'; '.join(slower) or 'none'}.")
    return not slower and 2 * sum(speedup >= LEAST_MEDIAN for speedup in largest.values()) > len(largest)
