#!/usr/bin/env python3
"""Measures the release binary: time, peak memory and coordinator size. Needs Python 3.11.

  targets   each family at its target size: verified, not vacuous, and within its bound
  ratio     public actions for each goal on random runs, against each family's hand.csp
  peers     the time beside the best of Spot, libFAUDES and omega
  cif       Eclipse ESCET's models in --folder, beside the times of its own synthesis
  paper     the paper's problems, and flattening
  verify    checking each target's coordinator, and mutants of it
  cliffs    the cost of changes that leave a problem as it is
  mistakes  whether `explain` names a mistake in each of 20 examples
  ablation  the cost of switching each technique off
  scaling   the largest N of each family that each back end solves in time
  table     the runs that `scaling` has kept, as Markdown

Every run is a fresh process, so times include reading, reducing and verifying.
`targets`, `ratio`, `peers`, `cif`, `verify`, `cliffs` and `mistakes` exit with 1 if a target is missed.
scripts/peers/README.md says how to install the peers, and where they solve a different problem.
"""

import argparse
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from benchmarks import effort, scaling
from benchmarks.ablation import ablation, known_techniques
from benchmarks.cif import cif
from benchmarks.cliffs import cliffs
from benchmarks.comparison import PEERS, comparison, find_peers
from benchmarks.families import FAMILIES, ROOT, Family, in_folder
from benchmarks.mistakes import mistakes
from benchmarks.running import Setup
from benchmarks.targets import checking, flattening, paper, targets
from benchmarks.variants import VARIANTS


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("job", choices=["targets", "ratio", "peers", "paper", "verify", "cliffs", "mistakes", "ablation", "scaling",
                        "table", "cif"])
    add("--binary", help="the program to measure (default: a fresh release build)")
    add("--limit", type=float, default=10, help="seconds for one run (default: 10)")
    add("--jobs", type=int, default=1, help="runs at a time; more than one is quicker and less exact (default: 1)")
    add("--folder", type=Path, help="take the families from the table in this folder's README.md")
    add("--families", nargs="+", metavar="NAME", help="only these, or those in these subfolders")
    add("--size", type=int, help="this N in place of each target; for `scaling`, the largest N to try")
    add("--half", action="store_true", help="half of each target N")
    add = parser.add_argument_group("ablation").add_argument
    add("--techniques", nargs="+", metavar="NAME", help="default: all that the program lists")
    add = parser.add_argument_group("ratio").add_argument
    add("--sizes", nargs="+", type=int, metavar="N", default=list(effort.SIZES), help="default: 2 to 16")
    add = parser.add_argument_group("peers").add_argument
    add("--peers", nargs="+", choices=PEERS, default=PEERS)
    add("--peers-in", type=Path, metavar="FOLDER", default=ROOT / "target/peers", help="default: target/peers")
    add = parser.add_argument_group("cliffs").add_argument
    add("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    add("--keep", type=Path, metavar="FOLDER", help="leave the changed problems here")
    add = parser.add_argument_group("scaling").add_argument
    add("--backends", nargs="+", default=[scaling.OWN])
    add("--precise", action="store_true", help="bisect to within a tenth, which takes three times as long")
    add("--data", type=Path, default=ROOT / "target/scaling.jsonl", help="where the runs are kept")
    return parser.parse_args()


def chosen(args: argparse.Namespace) -> list[Family]:
    families = in_folder(args.folder) if args.folder else FAMILIES
    if args.families:
        named = {name: [one for one in families if name in (one.name, one.folder.parent.name)] for name in args.families}
        if unknown := [name for name, found in named.items() if not found]:
            sys.exit(f"no family {', '.join(unknown)}; there are {', '.join(family.name for family in families)}")
        families = list(dict.fromkeys(family for found in named.values() for family in found))
    if args.half:
        families = [replace(family, target=max(family.smallest, family.target // 2)) for family in families]
    return [replace(family, target=args.size) for family in families] if args.size and args.job != "scaling" else families


def main() -> bool:
    args = arguments()
    if args.job == "cif" and not args.folder:
        sys.exit("`cif` needs --folder, which has benchmarks.tsv and benchmarks/")
    families = [] if args.job in ("mistakes", "cif") else chosen(args)
    if args.job != "table" and args.binary is None:
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
        args.binary = str(ROOT / "target/release/coordsynth")
    # Where scripts/setup_tools.sh puts Spot.
    os.environ["PATH"] = f"{ROOT / 'target/spot-venv/bin'}{os.pathsep}{os.environ['PATH']}"
    setup = Setup(args.binary, args.limit, args.jobs)
    match args.job:
        case "targets":
            return targets(setup, families)
        case "ratio":
            return effort.effort(setup, families, [args.size] if args.size else sorted(set(args.sizes)))
        case "peers":
            return comparison(setup, find_peers(args.peers_in, args.peers), families, args.peers)
        case "cif":
            return cif(setup, args.folder, args.families)
        case "verify":
            return checking(setup, families)
        case "cliffs":
            return cliffs(setup, families, args.variants, args.keep)
        case "mistakes":
            return mistakes(setup, args.families, args.size)
        case "ablation":
            known = known_techniques(setup)
            if unknown := [name for name in args.techniques or [] if name not in known]:
                sys.exit(f"no technique {', '.join(unknown)}; there are {', '.join(known)}")
            ablation(setup, families, args.techniques or known)
            return True
        case "paper":
            paper(setup)
            flattening(setup)
            return True
        case "scaling":
            largest = args.size or scaling.LADDER[-1]
            scaling.measure(setup, families, args.backends, args.data, largest=largest, precise=args.precise)
    scaling.table(scaling.load(args.data), [family.name for family in families])
    return True


if __name__ == "__main__":
    try:
        sys.exit(0 if main() else 1)
    except FileNotFoundError as error:
        sys.exit(f"{error.filename} is missing")
