"""Timed runs of fresh processes, and the judging of their answers."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from .families import MOST_BYTES, SMALL_TEXT, Family

MOST_MEGABYTES = 2048
# A run that is quicker than this is noisy, so it counts with the median of five.
NOISY_SECONDS = 0.1
# A process that outlives its time limit by this much is killed.
GRACE_SECONDS = 2

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Setup:
    binary: str
    limit: float
    jobs: int
    # A technique to switch off.
    without: str = ""

    def each(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        with ThreadPoolExecutor(self.jobs) as pool:
            yield from pool.map(work, items)


@dataclass(frozen=True)
class Process:
    code: int
    output: str
    seconds: float
    megabytes: float


@dataclass(frozen=True)
class Measurement:
    family: str
    backend: str
    size: int
    # It gave the right verdict within the limits.
    solved: bool
    seconds: float
    megabytes: float
    states: int | None = None
    # Why it is not solved, or what a solved run still lacks to meet a target.
    flaw: str = ""
    text_bytes: int | None = None


def _kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader, signal.SIGKILL)


def execute(command: list[str], limit: float, keep_output: bool = True, grace: float = GRACE_SECONDS) -> Process:
    """Runs a command. The memory is that of its largest process, children included."""
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        start = time.perf_counter()
        sink = output if keep_output else subprocess.DEVNULL
        child = subprocess.Popen(command, stdout=sink, stderr=subprocess.DEVNULL, start_new_session=True)
        timer = threading.Timer(limit + grace, _kill_group, [child.pid])
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        unit = 1 << 20 if sys.platform == "darwin" else 1 << 10
        return Process(child.returncode, output.read(), seconds, usage.ru_maxrss / unit)


def typical(command: list[str], limit: float, keep_output: bool = True) -> Process:
    runs = [execute(command, limit, keep_output)]
    if runs[0].seconds < NOISY_SECONDS:
        runs += [execute(command, limit, keep_output) for _ in range(4)]
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def failure(run: Process, limit: float) -> str:
    """Why a run has no answer that counts, or "" if it has one."""
    if run.seconds > limit:
        return "out of time"
    if run.megabytes > MOST_MEGABYTES:
        return "out of memory"
    return {0: "", 1: "", 3: "unknown"}.get(run.code, f"exit code {run.code}")


def problem_arguments(problem: Path, size: int | None, limit: float) -> list[str]:
    return [str(problem), "--json", "--timeout", str(limit), *([] if size is None else ["-D", f"N={size}"])]


def synthesise(setup: Setup, family: Family, size: int, backend: str = "auto") -> Measurement:
    return synthesis(setup, family, size, backend)[0]


def synthesis(setup: Setup, family: Family, size: int, backend: str = "auto") -> tuple[Measurement, dict[str, Any]]:
    """Also the answer in JSON, which is empty if there is none."""
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder) / "coordinator.csp"
        command = [setup.binary, "synth", *problem_arguments(family.problem, size, setup.limit), "--backend", backend]
        command += ["--without", setup.without] if setup.without else []
        run = typical(command + (["-o", str(text)] if family.bound == SMALL_TEXT else []), setup.limit)
        text_bytes = text.stat().st_size if text.exists() else None
    flaw = failure(run, setup.limit)
    answer: dict[str, Any] = {} if flaw else json.loads(run.output)
    if answer and answer["verdict"] != family.verdict:
        print(f"WRONG VERDICT: {' '.join(command)}", file=sys.stderr)
        flaw = "WRONG VERDICT"
    states = (answer.get("coordinator") or {}).get("states")
    solved = not flaw
    flaw = flaw or _shortfall(family, size, answer, states, text_bytes)
    return Measurement(family.name, backend, size, solved, run.seconds, run.megabytes, states, flaw, text_bytes), answer


def _shortfall(family: Family, size: int, answer: dict[str, Any], states: int | None, text_bytes: int | None) -> str:
    most = family.most_states(size)
    if not answer["verified"]:
        return "not verified"
    if any(warning["kind"] == "vacuous-assumption" for warning in answer["warnings"]):
        return "vacuous"
    if (most is not None and (states is None or states > most)) or (text_bytes or 0) > MOST_BYTES:
        return "too large"
    return ""
