#!/usr/bin/env python3
"""Draws time against N from the runs of `benchmark.py scaling`: plot.py RUNS.jsonl PICTURE.svg

Needs matplotlib.
"""

import sys
from pathlib import Path

import matplotlib
from benchmarks.running import Measurement
from benchmarks.scaling import load
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter


def draw(runs: list[Measurement]) -> Figure:
    families = list(dict.fromkeys(run.family for run in runs))
    backends = list(dict.fromkeys(run.backend for run in runs))
    rows = -(-len(families) // 3)
    figure = Figure(figsize=(9, 2.5 * rows), layout="constrained")
    for position, family in enumerate(families):
        axes = figure.add_subplot(rows, 3, position + 1)
        for index, backend in enumerate(backends):
            points = sorted((r.size, r.seconds) for r in runs if r.solved and (r.family, r.backend) == (family, backend))
            sizes, seconds = [point[0] for point in points], [point[1] for point in points]
            axes.loglog(sizes, seconds, marker="os^vD"[index % 5], markersize=4, color=f"C{index}", label=backend)
        axes.set(title=family, xlabel="N", ylabel="seconds" if position % 3 == 0 else "")
        axes.set_ylim(0.001, 2 * max(run.seconds for run in runs if run.solved))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(backends))
    return figure


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "coordsynth"})
    draw(load(Path(sys.argv[1]))).savefig(sys.argv[2], metadata={"Date": None})
