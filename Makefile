PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
DEVELOP := env -u CONDA_PREFIX VIRTUAL_ENV=$(CURDIR)/$(VENV) $(BIN)/maturin develop --locked --quiet
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python

.PHONY: demo test lint docs benchmarks build dev

demo: build
	mkdir -p build
	$(BIN)/python docs/demo.py build/jet-engines.png

test: build $(VENV)/.test
	cargo test --quiet
	$(BIN)/pytest --quiet --numprocesses 2

lint: build $(VENV)/.lint
	cargo fmt --check
	cargo clippy --quiet --all-targets --all-features -- -D warnings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict python
	$(BIN)/python -m mypy.stubtest bathtub._core

# The manual, as a site in build/manual. Its figures are drawn again by its own examples.
docs: build $(VENV)/.docs
	$(BIN)/python docs/examples.py
	$(BIN)/mkdocs build --quiet --strict

benchmarks: build $(VENV)/.test
	for script in benchmarks/bench_*.py; do $(BIN)/python $$script || exit 1; done

build: $(BIN)/maturin
	$(DEVELOP) --release

# The quick build, for use between edits. Tests and benchmarks replace it with the release build.
dev: $(BIN)/maturin
	$(DEVELOP) --profile quick

$(BIN)/maturin:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet 'maturin>=1.9,<2'

# Installs one of the extras in pyproject.toml without building the package again.
$(VENV)/.%: pyproject.toml | $(BIN)/maturin
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('$<', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/pip install --quiet -r $@.txt
	touch $@
