"""Rebuild psp/data from the corpus: `python -m fragments`, or name some of the steps."""

import argparse
import math
from pathlib import Path
from pkgutil import resolve_name

from threadpoolctl import threadpool_limits

from fragments.split import make_split

# In order. Each is imported only when it runs, since only the networks need PyTorch.
STEPS = {
    "library": "fragments.library:build_library",
    "burial": "fragments.training.burial:fit_burial",
    "rotamers": "fragments.rotamers:build_rotamers",
    "ramachandran": "fragments.ramachandran:build_contours",
    "score3": "fragments.training.score3_tables:fit_score3_tables",
    "smooth": "fragments.training.smooth_tables:fit_smooth_tables",
    "facing": "fragments.training.facing_tables:fit_facing_tables",
    "local": "fragments.training.local_network:train_local_network",
    "pairs": "fragments.training.pair_network:train_pair_network",
    "trunk": "fragments.training.trunk.run:train_trunk",
    "templates": "fragments.training.template_quality:fit_template_quality",
    "reliability": "fragments.training.reliability:train_reliability",
    "confidence": "fragments.training.confidence:calibrate",
    "targets": "fragments.targets:write_targets",
    "assess": "fragments.training.assess:assess_networks",
}
DEFAULT_STEPS = [step for step in STEPS if step != "trunk"]  # which needs a GPU to be practical


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fragments", description=__doc__)
    parser.add_argument("steps", nargs="*", metavar="STEP", help=f"any of {', '.join(STEPS)}; all but trunk by default")
    parser.add_argument(
        "--split", type=Path, metavar="DIR", help="first remake split.tsv, with the reference proteins in DIR"
    )
    trunk = parser.add_argument_group("options of the step trunk")
    trunk.add_argument("--minutes", type=float, help="how long to train; by default, as long as the shipped weights")
    trunk.add_argument("--start", type=Path, metavar="FILE", help="weights to start from, such as psp/data/trunk.npz")
    arguments = parser.parse_args()
    for step in arguments.steps:
        if step not in STEPS:
            parser.error(f"there is no step {step}")
    trunk_options = {name: value for name in ("minutes", "start") if (value := getattr(arguments, name)) is not None}
    if trunk_options and "trunk" not in arguments.steps:
        parser.error("--minutes and --start are options of the step trunk")
    if arguments.minutes is not None and not 0 < arguments.minutes < math.inf:
        parser.error("--minutes must be a positive number")
    if arguments.start and not arguments.start.is_file():
        parser.error(f"there is no file {arguments.start}")

    if arguments.split:
        make_split(arguments.split)
    for step in arguments.steps or DEFAULT_STEPS:
        run_step = resolve_name(STEPS[step])
        with threadpool_limits(1):  # so that the result does not depend on the number of cores
            run_step(**(trunk_options if step == "trunk" else {}))


if __name__ == "__main__":
    main()
