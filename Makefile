# Each target installs what it needs first.
PYTHON ?= python3
BIN := .venv/bin
PINS := -c requirements.txt -c requirements-dev.txt

.PHONY: run test lint pytest test-lowest benchmarks

run: .venv/.run
	$(BIN)/qtlag serve $(ARGS)

# The two halves run side by side, and mypy takes the time in which the tests wait.
test: .venv/.dev
	@$(MAKE) --no-print-directory -j 2 lint pytest

lint: export DENO_NO_UPDATE_CHECK := 1
lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/deno lint
	$(BIN)/deno check --quiet assets
	nice $(BIN)/mypy

# The tests start Python many times, so its bytecode is kept. Each process gets one thread of BLAS.
unexport PYTHONDONTWRITEBYTECODE
pytest: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

# The tests that need no server, with each dependency at the lowest version that pyproject.toml allows.
# Old packages use what their own dependencies deprecate, and Dash's pytest plugin is one of them.
# Matplotlib 3.8 draws Chinese in a PDF as shapes, which a test cannot read back.
test-lowest: .venv-lowest/.installed
	.venv-lowest/bin/pytest -p no:dash -W ignore::DeprecationWarning \
		--ignore tests/browser --ignore tests/serving \
		--deselect tests/report/test_pdf.py::test_a_name_in_another_script $(ARGS)

benchmarks: .venv/.benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("qtlag needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.run: EXTRAS :=
.venv/.dev: EXTRAS := [dev]
.venv/.benchmarks: EXTRAS := [dev,benchmarks]
.venv/.run .venv/.dev .venv/.benchmarks: pyproject.toml requirements.txt requirements-dev.txt | $(BIN)/python
	@echo "Installing into .venv. The first time takes a minute or two."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check $(PINS) -e ".$(EXTRAS)"
	@touch $@

.venv-lowest/.installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^]/s/^ *"\([^>]*\)>=\([0-9.]*\).*/\1==\2/p' $< > .venv-lowest/bounds.txt
	.venv-lowest/bin/python -m pip install --quiet --disable-pip-version-check -c .venv-lowest/bounds.txt -e ".[dev]"
	@touch $@
