PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
C_SOURCES := $(wildcard rt_hpss/*/*.[ch] rt_hpss/*/*.txt rt_hpss/export/dpf/*.[ch]* plugins/*/*.[ch])

ZIG = $(shell grep -om1 'ziglang==[^;]*' pyproject.toml)
# Each test has a cache folder of its own, in which zig would spend minutes on its C runtime again.
export ZIG_GLOBAL_CACHE_DIR ?= $(abspath $(VENV))/zig-cache
PLATFORMS ?= manylinux_2_28_x86_64 manylinux_2_28_aarch64 macosx_11_0_x86_64 macosx_11_0_arm64 win_amd64

.PHONY: demo test lint wheels plugins test-wheels

demo: $(VENV)/installed
	$(BIN)/rt-hpss demo

test: $(VENV)/test-tools lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin --exclude learning/neural
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 --exclude learning/neural
	$(BIN)/lint-imports --no-cache

wheels:
	-sh scripts/system-packages.sh run
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet build 'setuptools>=77' $(ZIG)
	for each in $(PLATFORMS); do RT_HPSS_PLATFORM=$$each $(BIN)/python -m build --no-isolation || exit; done

plugins: $(VENV)/installed wheels
	$(BIN)/python scripts/plugin_zips.py dist

test-wheels: $(VENV)/test-tools plugins
	sh scripts/system-packages.sh wheels
	sh scripts/other-versions.sh $(VENV)/other-versions
	OTHER_VERSIONS=$(VENV)/other-versions $(BIN)/pytest tests/wheels/check_*.py

$(VENV)/installed: pyproject.toml setup.py $(C_SOURCES)
	-sh scripts/system-packages.sh run
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/test-tools: pyproject.toml setup.py $(C_SOURCES) scripts/system-packages.sh
	sh scripts/system-packages.sh test
	$(PYTHON) -m venv $(VENV)
	RT_HPSS_WERROR=1 $(BIN)/pip install --quiet --editable '.[test]'
	touch $@ $(VENV)/installed
