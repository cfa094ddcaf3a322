"""Make the folders in psp-results/ with psp 0.1.0: `python make.py CHECKOUT`, where CHECKOUT holds commit 511ea83.

They stand for what users have stored, so never make them again with a later psp.
"""

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
# Each command by the default folder that it writes.
COMMANDS = {
    "classical-db897ce7": (
        "benchmark classical --method jde deie --functions 9 --dimension 3 --runs 2 --evaluations 600"
    ),
    "functions-quick": "reproduce inputs/functions.toml --quick",
    "proteins": "reproduce inputs/proteins.toml --alignments inputs --offline",
}


def main(checkout):
    environment = os.environ | {"PYTHONPATH": str(Path(checkout).resolve())}

    def psp(*arguments):
        command = [sys.executable, "-m", "psp", *arguments]
        return subprocess.run(command, cwd=HERE, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout

    assert psp("--version").split() == ["psp", "0.1.0"]
    for command in COMMANDS.values():
        psp(*command.split(), "--workers", "1")
    for figure in HERE.glob("psp-results/*/*.png"):
        figure.unlink()


if __name__ == "__main__":
    main(sys.argv[1])
