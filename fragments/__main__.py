"""Rebuild psp/data from the corpus: `python -m fragments`, or name some of the steps."""

import argparse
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
    "templates": "fragments.training.template_quality:fit_template_quality",
    "reliability": "fragments.training.reliability:train_reliability",
    "confidence": "fragments.training.confidence:calibrate",
    "esm2-projection": "fragments.training.readings:fit_projection",
    "esm2-local": "fragments.training.reading_networks:train_local_reader",
    "esm2-pairs": "fragments.training.reading_networks:train_reading_pairs",
    "targets": "fragments.targets:write_targets",
    "assess": "fragments.training.assess:assess_networks",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fragments", description=__doc__)
    parser.add_argument("steps", nargs="*", metavar="STEP", help=f"any of {', '.join(STEPS)}; all by default")
    parser.add_argument(
        "--split", type=Path, metavar="DIR", help="first remake split.tsv, with the reference proteins in DIR"
    )
    arguments = parser.parse_args()
    for step in arguments.steps:
        if step not in STEPS:
            parser.error(f"there is no step {step}")

    if arguments.split:
        make_split(arguments.split)
    for step in arguments.steps or STEPS:
        run_step = resolve_name(STEPS[step])
        with threadpool_limits(1):  # so that the result does not depend on the number of cores
            run_step()


if __name__ == "__main__":
    main()
