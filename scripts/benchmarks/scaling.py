"""The largest N that each back end and each peer solves in time."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from peers.goals import GOALS

from .families import ROOT, Family
from .running import Measurement, Setup, execute, failure, synthesise
from .tables import duration, heading, row, spread

OWN = "auto"
# Programs in scripts/peers. Every other name is a back end of coordsynth.
PEERS = {"faudes": "run_faudes.py", "omega": "run_omega.py"}
LADDER = [1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048]
# A comparison counts where the peer takes longer than this.
TELLING_SECONDS = 1


def _peer(setup: Setup, python: str, family: Family, size: int, name: str) -> Measurement:
    """The time to compile the network is not counted against the peer."""
    with tempfile.NamedTemporaryFile("w", suffix=".json") as network:
        subprocess.run([setup.binary, "flatten", family.problem, "-D", f"N={size}", "--network"], stdout=network, check=True)
        run = execute([python, str(ROOT / "scripts/peers" / PEERS[name]), network.name, family.name, str(size)], setup.limit)
    verdict = run.output.split()[-1:]
    flaw = failure(run, setup.limit) or ("" if verdict == [family.verdict] else "another verdict" if verdict else "failed")
    return Measurement(family.name, name, size, not flaw, run.seconds, run.megabytes, flaw=flaw)


def climb(measure: Callable[[int], Measurement], sizes: list[int], limit: float, precise: bool) -> list[Measurement]:
    """Goes up the sizes until a run fails. If `precise`, it then bisects to within a tenth.

    Otherwise it also stops where the last two times foretell twice the limit.
    """
    runs: list[Measurement] = []
    for size in sizes:
        if not precise and len(runs) > 1 and runs[-1].seconds ** 2 / runs[-2].seconds > 2 * limit:
            break
        runs.append(measure(size))
        if not runs[-1].solved:
            break
    if precise and len(runs) > 1 and not runs[-1].solved:
        solved, failed = runs[-2].size, runs[-1].size
        while failed - solved > max(1, solved // 10):
            runs.append(measure((solved + failed) // 2))
            solved, failed = (runs[-1].size, failed) if runs[-1].solved else (solved, runs[-1].size)
    return runs


def _sweep(setup: Setup, python: str, family: Family, backend: str, largest: int, precise: bool) -> list[Measurement]:
    def measure(size: int) -> Measurement:
        run = _peer(setup, python, family, size, backend) if backend in PEERS else synthesise(setup, family, size, backend)
        print(f"{family.name} {backend} N={size}: {duration(run.seconds)} {run.flaw}", file=sys.stderr)
        return run

    sizes = [size for size in LADDER if family.smallest <= size <= largest]
    if backend == OWN:
        # It doubles from the target, and takes the short steps only if it fails there.
        doubled = [size for size in (family.target << power for power in range(12)) if size <= largest]
        runs = climb(measure, doubled, setup.limit, precise)
        if runs and runs[0].solved:
            return runs
        return runs + climb(measure, [size for size in sizes if size < family.target], setup.limit, precise)
    return climb(measure, sizes, setup.limit, precise)


def measure(
    setup: Setup, python: str, families: list[Family], backends: list[str], data: Path, *, largest: int, precise: bool, fresh: bool
) -> None:
    """Adds runs to `data`. Those of peers that it already holds are kept, unless `fresh`."""
    runs = load(data) if data.exists() else []
    known = {(run.family, run.backend) for run in runs if run.backend != OWN and not fresh}
    # A peer that could not be started is tried again.
    known -= {(run.family, run.backend) for run in runs if run.flaw in ("exit code 2", "failed")}
    pairs = [(family, backend) for family in families for backend in backends if (family.name, backend) not in known]
    pairs = [(family, backend) for family, backend in pairs if backend not in PEERS or family.name in GOALS]
    if any(backend in PEERS for _, backend in pairs) and execute([python, "-c", "import faudes, omega, dd.cudd"], 60).code:
        sys.exit(f"{python} lacks the peers: pip install faudes omega dd, and name that Python with --python")
    sweeps = setup.each(lambda pair: _sweep(setup, python, *pair, largest, precise), pairs)
    for (family, backend), new in zip(pairs, sweeps):
        runs = [run for run in runs if (run.family, run.backend) != (family.name, backend)] + new
        save(runs, data)
    if OWN in backends:
        # The default back end also runs where the best peer stopped, for a comparison at equal size.
        done = {(run.family, run.size) for run in runs if run.backend == OWN}
        wanted = [(family, peer.size) for family in families if (peer := best_peer(runs, family.name))]
        missing = [(family, size) for family, size in wanted if (family.name, size) not in done]
        save(runs + list(setup.each(lambda pair: synthesise(setup, *pair), missing)), data)


def best(runs: list[Measurement]) -> Measurement | None:
    return min((run for run in runs if run.solved), key=lambda run: (-run.size, run.seconds), default=None)


def best_peer(runs: list[Measurement], family: str) -> Measurement | None:
    return best([run for run in runs if run.family == family and run.backend != OWN])


def table(runs: list[Measurement], families: list[str]) -> None:
    backends = sorted({run.backend for run in runs}, key=lambda backend: (backend != OWN, backend))
    heading("Family", *(f"`{backend}`" for backend in backends), f"`{OWN}` at the best peer's size")
    sizes, speedups = {}, {}
    for family in families:
        tried = {backend: [run for run in runs if (run.family, run.backend) == (family, backend)] for backend in backends}
        if not any(tried.values()):
            continue
        cells = []
        for attempts in tried.values():
            top = best(attempts)
            cells.append(f"**{top.size}**: {duration(top.seconds)}, {top.megabytes:.0f} MB" if top else "none" * bool(attempts))
        if OWN in tried:
            sizes[family] = float(max((run.size for run in tried[OWN] if run.solved), default=0))
        peer = best_peer(runs, family)
        own = best([run for run in tried.get(OWN, []) if peer and run.size == peer.size])
        if peer and OWN in tried and peer.seconds > TELLING_SECONDS:
            speedups[family] = peer.seconds / own.seconds if own else 0
        row(family, *cells, f"{duration(own.seconds)}, {_times(peer.seconds / own.seconds)}" if own and peer else "")
    spread("Largest N", sizes, lambda size: f"{size:.0f}", larger_is_better=True)
    spread(f"Against the best peer, where it takes over {TELLING_SECONDS} s", speedups, _times, larger_is_better=True)


def _times(factor: float) -> str:
    return f"{factor:,.{int(factor < 10)}f} times as fast"


def load(path: Path) -> list[Measurement]:
    return [Measurement(**json.loads(line)) for line in path.read_text(encoding="utf-8").splitlines()]


def save(runs: list[Measurement], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft")
    draft.write_text("".join(json.dumps(asdict(run)) + "\n" for run in runs), encoding="utf-8")
    draft.replace(path)
