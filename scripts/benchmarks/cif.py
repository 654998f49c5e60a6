"""Eclipse ESCET's benchmark models, beside the times of its own synthesis. The repository does not hold them."""

import csv
import math
import re
import tempfile
from pathlib import Path

from .running import Setup, failure, typical
from .tables import duration, heading, row, spread

# In the median, we are to be this many times as fast.
SPEEDUP = 10


def _measure(setup: Setup, model: Path, expected: str) -> tuple[float, float, str, str]:
    """Seconds, megabytes, the number of controlled states, and any flaw."""
    with tempfile.TemporaryDirectory() as folder:
        output = ["-o", str(Path(folder) / "supervisor.cif")]
        run = typical([setup.binary, "synth", str(model), "--timeout", str(setup.limit), *output], setup.limit)
    found = re.search(r"States under it: (\d+)", run.output)
    states = found[1] if found else "0" if run.code == 1 else ""
    is_wrong = expected.isdigit() and states != expected
    return run.seconds, run.megabytes, states, failure(run, setup.limit) or ("WRONG COUNT" if is_wrong else "")


def cif(setup: Setup, folder: Path, names: list[str] | None) -> bool:
    """`folder` has `benchmarks/`, and `benchmarks.tsv` with a name, a path, the states and CIF's seconds."""
    with (folder / "benchmarks.tsv").open(encoding="utf-8", newline="") as table:
        models = [model for model in csv.DictReader(table, delimiter="\t") if not names or model["name"] in names]
    heading("Model", "Controlled states", "Time", "Memory", "CIF", "Times as fast", "Target")
    runs = setup.each(lambda model: _measure(setup, folder / "benchmarks" / model["path"], model["states"]), models)
    speedups, met = {}, True
    for model, (seconds, megabytes, states, flaw) in zip(models, runs):
        theirs = float(model["seconds"]) if re.fullmatch(r"[\d.]+", model["seconds"]) else math.inf
        flaw = flaw or ("slower" if seconds > theirs else "")
        ratio = "" if flaw or theirs == math.inf else f"{theirs / seconds:.0f}"
        row(model["name"], states, duration(seconds), f"{megabytes:.0f} MB", f"{model['seconds']} s", ratio, flaw or "met")
        if theirs < math.inf:
            speedups[model["name"]] = 0 if flaw not in ("", "slower") else theirs / seconds
            met &= not flaw
    spread("Times as fast as CIF", speedups, lambda ratio: f"{ratio:.1f}", larger_is_better=True)
    return met and (not speedups or sorted(speedups.values())[(len(speedups) - 1) // 2] >= SPEEDUP)
