"""Run the notebooks, and store them with their outputs but without the times at which their cells ran."""

from pathlib import Path

import nbclient
import nbformat

for path in sorted(Path(__file__).parent.glob("*.ipynb")):
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=str(path.parent), timeout=600, record_timing=False)
    nbformat.write(notebook, path)
