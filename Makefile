PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
C_SOURCES := $(wildcard rt_hpss/*/*.[ch] rt_hpss/*/*.txt plugins/*/*.[ch])

.PHONY: demo test lint

demo: $(VENV)/installed
	$(BIN)/rt-hpss demo

test: $(VENV)/test-tools lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(VENV)/installed: pyproject.toml setup.py $(C_SOURCES)
	-sh scripts/system-packages.sh run
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[midi]'
	touch $@

$(VENV)/test-tools: pyproject.toml setup.py $(C_SOURCES) scripts/system-packages.sh
	sh scripts/system-packages.sh test
	$(PYTHON) -m venv $(VENV)
	RT_HPSS_WERROR=1 $(BIN)/pip install --quiet --editable '.[test]'
	touch $@ $(VENV)/installed
