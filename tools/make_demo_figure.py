"""Draw the README's figure from the demo's results: simest demo && python tools/make_demo_figure.py simest-demo"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import simest

demo, figure = simest.read_results(sys.argv[1]), Figure(figsize=(11, 3), layout="constrained")
left, middle, right = figure.subplots(1, 3)
simest.plot.trajectory(demo.fit, "depletion", ax=left).set_title("The assessment")
simest.plot.error_spread(demo.selftest, "ssb", ax=middle).set_title("Its self-test: spawning biomass")
simest.plot.trade_off(demo.closed_loop, "risk_1", ax=right).set_title("Three harvest rules")
right.get_legend().set_loc("center right")
figure.savefig(Path(__file__).parents[1] / "docs" / "demo.png", dpi=90)
