"""Rebuild psp/data from the corpus: `python -m fragments`, or name some of the steps."""

import argparse
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

# In order. Modules are imported on need, since only training needs PyTorch.
STEPS = {
    "library": ("library", "build_library"),
    "score3": ("training.score3_tables", "fit_score3_tables"),
    "smooth": ("training.smooth_tables", "fit_smooth_tables"),
    "local": ("training.local_network", "train_local_network"),
    "pairs": ("training.pair_network", "train_pair_network"),
    "templates": ("training.template_quality", "fit_template_quality"),
    "confidence": ("training.confidence", "calibrate"),
    "targets": ("targets", "write_targets"),
    "assess": ("training.assess", "assess_networks"),
}

parser = argparse.ArgumentParser(prog="python -m fragments", description=__doc__)
parser.add_argument("steps", nargs="*", metavar="STEP", help=f"any of {', '.join(STEPS)}; all by default")
parser.add_argument(
    "--split", type=Path, metavar="DIR", help="first remake split.tsv, with the benchmarks' alignments in DIR"
)
arguments = parser.parse_args()
if unknown := set(arguments.steps) - set(STEPS):
    parser.error(f"there is no step {unknown.pop()}")
if arguments.split:
    import_module("fragments.split").make_split(arguments.split)
for step in arguments.steps or STEPS:
    module, function = STEPS[step]
    run = getattr(import_module(f"fragments.{module}"), function)
    with threadpool_limits(1):  # so that the result does not depend on the number of cores
        run()
