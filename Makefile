# Needs only Python 3.11 or newer. `make study ARGS="--config seeds=20"` passes options to `tomoreg run`.
PYTHON ?= python3
ARGS ?=
INSTALLER ?= pip
BIN := .venv/bin

.PHONY: study quick test test-fast lint docs bench
.NOTPARALLEL:

study: .venv/.installed
	$(BIN)/tomoreg run $(ARGS)

quick: .venv/.installed
	$(BIN)/tomoreg run --configfile=workflow/studies/quick.yaml $(ARGS)

# The third worker uses the core that a test leaves idle while it waits for Slurm.
test: .venv/.installed-dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)

test-fast: .venv/.installed-dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 -m "not slow" $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

docs: .venv/.installed
	$(BIN)/python docs/reference/make_python.py

bench: .venv/.installed-dev .venv/pygimli/.installed
	PYGIMLI_PYTHON=$${PYGIMLI_PYTHON:-.venv/pygimli/bin/python} $(BIN)/python -m benchmarks $(ARGS)

# A peer for the benchmarks only, kept apart from the pinned packages.
.venv/pygimli/.installed:
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet pygimli==1.6.1
	@touch $@

# An interrupted pip can leave half a package that it then takes for whole, so such a .venv starts anew.
define install
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tomoreg needs Python 3.11 or newer: make PYTHON=python3.12 ...")'
	@if [ -e .venv/.installing ] || [ ! -x $(BIN)/python ]; then rm -rf .venv; fi
	@mkdir -p .venv && touch .venv/.installing && rm -f $@ .venv/.installed
	[ -x $(BIN)/pip ] || $(PYTHON) -m venv .venv
	$(BIN)/python -m $(INSTALLER) install --quiet --requirement $(1)
	$(BIN)/python -m $(INSTALLER) install --quiet --no-deps --editable .
	@rm .venv/.installing && touch $@ .venv/.installed
endef

.venv/.installed: envs/requirements.txt pyproject.toml $(if $(wildcard .venv/.installing),interrupted)
	$(call install,envs/requirements.txt)

.venv/.installed-dev: envs/requirements-dev.txt pyproject.toml $(if $(wildcard .venv/.installing),interrupted)
	$(call install,envs/requirements-dev.txt)

.PHONY: interrupted
interrupted:
