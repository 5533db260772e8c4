# Everything is installed into .venv.
# To choose its interpreter: make install PYTHON=python3.12

BIN := .venv/bin
IS_SUPPORTED := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))'
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$name $(IS_SUPPORTED) 2>/dev/null && break; name=python3; done; echo $$name)
PIP := -m pip --disable-pip-version-check
INSTALL := $(BIN)/python $(PIP) install --quiet --compile \
	--constraint constraints.txt --editable

.PHONY: help install demo test lint constraints

help:
	@echo 'make demo         install, then run the whole cycle on bundled prices'
	@echo 'make install      install the command as $(BIN)/wavecast'
	@echo 'make test         run the tests; ARGS are passed to pytest'
	@echo 'make lint         check style, types and imports'
	@echo 'make constraints  pin the newest versions that pyproject.toml allows'

install: .venv/installed

demo: .venv/installed
	$(BIN)/wavecast demo $(ARGS)

# Python and numba compile first. Otherwise each test process would do that again.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q jobs service
	$(BIN)/python -c \
		'from service.forecasting.warm_up import warm_up; warm_up()'
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Uses the oldest supported Python, since the newest packages may have dropped it.
constraints: PYTHON = python3.11
constraints:
	$(PYTHON) -m venv --clear .venv-constraints
	.venv-constraints/bin/python $(PIP) install --quiet --no-compile --editable '.[dev]'
	echo '# The versions that are tested. Written by `make constraints`.' \
		> .venv-constraints/pins
	.venv-constraints/bin/python $(PIP) list --format freeze \
		--exclude wavecast --exclude pip --exclude setuptools \
		>> .venv-constraints/pins
	mv .venv-constraints/pins constraints.txt
	rm -r .venv-constraints

$(BIN)/pip:
	@$(PYTHON) $(IS_SUPPORTED) 2>/dev/null || { \
		found=$$($(PYTHON) -V 2>/dev/null | grep . || echo 'missing or older'); \
		echo "wavecast needs Python 3.11 to 3.14; $(PYTHON) is $$found." >&2; \
		echo "Install one of those, or name it:" \
			"make $(MAKECMDGOALS) PYTHON=/path/to/python3.11" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing wavecast into .venv. The first time takes a minute or two.'
	$(INSTALL) .
	$(BIN)/python -m compileall -q jobs service migrations
	@touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) '.[dev]'
	@touch $@
