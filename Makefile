PYTHON ?= python3
BIN := .venv/bin
CHROMIUM := $(shell command -v chromium || command -v chromium-browser)
BOOK_SOURCES := $(wildcard _*.yml chapters/*.* chapters/*/*.* allee_lib/*.py allee_lib/*/*.py \
	allee_lib/*/*/*.py allee_lib/book/live.* allee_lib/field/*.csv allee_lib/field/_show/*.html \
	tools/*.py tools/static/*)
QUICK_TESTS := tests/core tests/test_layout.py \
	$(addprefix tests/field/test_census_,pointing.py reader.py sites.py slips.py unlike.py workbooks.py)
# A file stays on one worker, with its fixtures or its kernel. The book's long files come first, and keep that place.
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
NBVAL := --nbval --nbval-current-env chapters

# Every page is written afresh. What Sphinx has read is kept only after a clean build, as it warns only once.
define build_book
	@test -e _build/.built || rm -rf _build/.doctrees
	@rm -rf _build/html _build/.built
	$(BIN)/jupyter-book build . --warningiserror --keep-going
	@touch _build/.built
endef

.PHONY: book form form-picture lint quick test test-library test-book validate census-study lab bench refresh pages

book: .venv/.installed
	$(build_book)

form: .venv/.installed
	$(BIN)/python -m allee_lib --form

# Photographs the form for its chapter. Run it after a change to the form's look.
form-picture: .venv/.installed
	$(BIN)/python tools/form_picture.py

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The tests that need no long simulation, no browser and no built book.
quick: lint
	$(PYTEST) --quiet $(QUICK_TESTS)

# The browser tests read the built book.
test: lint $(if $(CHROMIUM),_build/.built)
	$(PYTEST) $(NBVAL) tests
	$(if $(CHROMIUM),,@echo "The browser tests were SKIPPED: there is no chromium on PATH.")

# The two halves of `make test`.
test-library: lint
	$(PYTEST) tests --ignore tests/book

test-book: _build/.built
	$(PYTEST) $(NBVAL) tests/book

# The long studies, which `make test` leaves out.
validate: .venv/.installed
	$(PYTEST) --dist load tests -m slow

# Checks a census fit's intervals on simulated populations, and rewrites the result in the book.
census-study: .venv/.installed
	$(BIN)/python -m tests.field.census_study

# binder/jupyter turns off the question about Jupyter news.
lab: .venv/.installed
	JUPYTER_CONFIG_PATH="$(CURDIR)/binder/jupyter" $(BIN)/jupyter-lab chapters/index.ipynb --ServerApp.root_dir=.

bench: .venv/.installed
	$(BIN)/pip install --quiet -r requirements.txt -e ".[bench]"
	$(BIN)/python -m benchmarks

# Runs the NOTEBOOKS, by default all, and stores their outputs.
refresh: .venv/.installed
	$(BIN)/ruff format --quiet $(or $(NOTEBOOKS),chapters)
	$(BIN)/python tools/refresh.py $(NOTEBOOKS)

# Rewrites what is generated for JupyterLab, and runs nothing.
pages: .venv/.installed
	$(BIN)/python tools/refresh.py --no-run

_build/.built: .venv/.installed $(BOOK_SOURCES)
	$(build_book)

.venv/.installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 16) or sys.exit("Python 3.11 to 3.15 is needed; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	@touch $@
