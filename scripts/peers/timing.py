"""The command line that the peers' programs share: NETWORK.json FAMILY N"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

from .goals import GOALS, Goal
from .network import Network


def report(is_realizable: Callable[[Network, Goal], bool]) -> None:
    """Prints the verdict and the time. Starting Python and reading the network are left out."""
    network, goal = Network(json.loads(Path(sys.argv[1]).read_text("utf-8"))), GOALS[sys.argv[2]](int(sys.argv[3]))
    start = time.perf_counter()
    verdict = "realizable" if is_realizable(network, goal) else "unrealizable"
    print("\n" + json.dumps({"verdict": verdict, "seconds": time.perf_counter() - start}))
