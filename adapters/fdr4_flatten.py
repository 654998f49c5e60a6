"""Flattens a CSPm process through the Python API of FDR4, and prints it as JSON.

    fdr4_flatten.py FILE PROCESS
    fdr4_flatten.py version

Every transition is kept, so nondeterminism, tau and tick survive. A machine whose
transitions do not tell all is refused. FDR4's API needs Python 2, so this file keeps
to the syntax that Python 2 and 3 share, with its types in comments.
Exit codes: 0 done, 2 error, 127 FDR4 or its licence is missing.
"""

from __future__ import print_function  # noqa: UP010

import importlib
import json
import os
import sys

MYPY = False
if MYPY:
    from typing import Any  # noqa: F401

# The one event whose number FDR4's headers fix.
TAU = 1
TAU_NAME, TICK_NAME = b"\xcf\x84".decode("utf-8"), b"\xe2\x9c\x93".decode("utf-8")
MISSING = 127


class Refused(Exception):
    """The machine cannot be passed on without changing its meaning."""


def library_folders():
    # type: () -> list[str]
    """Where the module `fdr` may lie: FDR4_LIB, beside the program `fdr4`, or in the macOS bundle."""
    folders = [os.environ["FDR4_LIB"]] if os.environ.get("FDR4_LIB") else []
    for folder in os.environ.get("PATH", "").split(os.pathsep):
        program = os.path.join(folder, "fdr4")
        if os.path.isabs(program) and os.path.isfile(program):
            folders.append(os.path.join(os.path.dirname(os.path.dirname(os.path.realpath(program))), "lib"))
    return folders + ["/Applications/FDR4.app/Contents/Frameworks"]


def tick(session, model):
    # type: (Any, Any) -> int
    """The number of termination, which is all that SKIP can do."""
    skip = session.evaluate_process("SKIP", model, None).result()
    events = [int(move.event()) for move in skip.transitions(skip.root_node())]
    if len(events) != 1 or events == [TAU]:
        raise Refused("cannot tell which of FDR4's events is termination")
    return events[0]


def event_name(session, special, event):
    # type: (Any, dict[int, str], int) -> str
    if event in special:
        return special[event]
    name = str(session.uncompile_event(event))  # type: Any
    return name.decode("utf-8") if isinstance(name, bytes) else name


def flatten(fdr, path, process):
    # type: (Any, str, str) -> dict[str, Any]
    session = fdr.Session()
    session.load_file(path)
    # Fairness and deadlock depend on what each state refuses, which the traces model may forget.
    model = getattr(fdr, "SemanticModel_FailuresDivergences", fdr.SemanticModel_Traces)
    machine = session.evaluate_process(process, model, None).result()
    # Such labels cannot be turned back into the states that they replace, by which fairness is judged.
    if machine.has_minimal_acceptance_labellings() or machine.has_divergence_labellings():
        raise Refused(
            "the process is compressed, so its transitions no longer show its internal choices and divergences\n"
            "take out compressions such as `normal` and `diamond`, or use --flattener builtin"
        )
    special = {TAU: TAU_NAME, tick(session, model): TICK_NAME}
    nodes = [machine.root_node()]
    numbers = {nodes[0]: 0}
    transitions = []
    for source, node in enumerate(nodes):
        moves = [(event_name(session, special, move.event()), move.destination()) for move in machine.transitions(node)]
        # Event numbers follow no order that a user could predict.
        for label, target in sorted(moves, key=lambda move: move[0]):
            if target not in numbers:
                numbers[target] = len(nodes)
                nodes.append(target)
            transitions.append([source, label, numbers[target]])
    return {"initial": 0, "states": len(nodes), "transitions": transitions}


def main(arguments):
    # type: (list[str]) -> int
    if arguments != ["version"] and len(arguments) != 2:
        print(__doc__, file=sys.stderr)
        return 2
    sys.path.extend(library_folders())
    try:
        fdr = importlib.import_module("fdr")
    except ImportError as cause:
        print("cannot import FDR4's Python API:", cause, file=sys.stderr)
        return MISSING
    fdr.library_init()
    try:
        if not fdr.has_valid_license():
            print("FDR4 has no valid licence; run `fdr4` or `refines` once to get one", file=sys.stderr)
            return MISSING
        if arguments == ["version"]:
            print("FDR " + str(fdr.version()))
        else:
            print(json.dumps(flatten(fdr, arguments[0], arguments[1])))
        return 0
    except (fdr.Error, Refused) as cause:
        print(cause, file=sys.stderr)
        return 2
    finally:
        fdr.library_exit()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
