PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SOURCES = pyproject.toml constraints.txt hatch_build.py $(wildcard locale/*/*/*.po */locale/*/*/*.po)

.PHONY: demo run test check messages bench

demo: $(VENV)/installed
	$(BIN)/atr-portal demo $(ARGS)

run: $(VENV)/installed
	$(BIN)/atr-portal serve $(ARGS)

# loadgroup keeps the tests that share a costly fixture, such as a release's desk, on one worker.
test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto --dist loadgroup $(ARGS)

check: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djlint --check --lint templates */templates portal/*/templates
	export ATR_DATA_DIR=$(VENV)/data; $(BIN)/mypy && $(BIN)/lint-imports \
		&& $(BIN)/atr-portal check --fail-level WARNING && $(BIN)/atr-portal makemigrations --check --dry-run

messages: $(VENV)/installed
	ATR_DATA_DIR=$(VENV)/data $(BIN)/atr-portal makemessages -l es --no-location --no-obsolete --no-wrap -i tests -i bench

# A comparison with a release (ARGS="--against 1.0.0") needs no peer.
bench: $(VENV)/installed-dev $(if $(findstring --against,$(ARGS)),,.bench/installed)
	$(BIN)/python -m bench --peer .bench/bin/python $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/installed-dev: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@ $(VENV)/installed

# The benchmark's peer pins an old lxml, so it has an environment of its own.
.bench/installed:
	$(PYTHON) -m venv .bench
	.bench/bin/python -m pip install --quiet gestionatr==4.22.1
	touch $@
