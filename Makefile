PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test lint notebooks data

# --max-identity keeps the example's own structure, which the library holds, out of the prediction.
# The first run downloads ESM-2 (2.6 GB). Without a network, psp folds with its small network and says so.
demo: .venv/.installed
	$(BIN)/psp fold targets/example.fasta --max-identity 0.7 --native targets/natives/1PTF_A.pdb.gz -o psp-results/demo

test: .venv/.dev-installed
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: .venv/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# The notebooks are stored with their outputs.
notebooks: .venv/.dev-installed
	$(BIN)/python notebooks/refresh.py

# Needs Debian's promod3-data; see fragments/README.md.
data: .venv/.installed
	$(BIN)/pip install --quiet --editable '.[train]'
	$(BIN)/python -m fragments

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev-installed: .venv/.installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
