PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
BASIC_PACKAGES := build-essential cc65 pasmo binutils-m68k-linux-gnu cbios
CORPUS_PACKAGES := gcc-m68k-linux-gnu libc6-dev-m68k-cross libstb-dev
# A compiled module hides its source, so a change to one must build it again.
COMPILED := $(shell grep -rl --include='*.py' '^\# cython:' python emulators) $(shell find python emulators -name '*.pxd' -o -name guard.c)

.PHONY: run test lint bench fuzz mutate budgets setup system clean
.NOTPARALLEL:

run: setup  ## Patch a real ROM with every decoder, on three CPUs
	@echo "Assembling and running the decoders."
	@$(BIN)/python -m tools.demo

test: setup .venv/has-dev  ## Run the tests
	@tools/setup packages $(CORPUS_PACKAGES) bsdiff git acme dasm 64tass sdcc openmsx fceux xvfb xauth
	@tools/setup vasm required
	$(BIN)/python -m tools.corpus
	$(BIN)/pytest -q -n auto --dist worksteal

lint: setup .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: setup .venv/has-bench  ## Measure, and rewrite docs/benchmarks.md
	@tools/setup packages $(CORPUS_PACKAGES) bsdiff xdelta3 zstd
	$(BIN)/python -m tools.bench

FUZZ := $(BIN)/retrodelta verify --seed $(or $(SEED),0)
fuzz: setup .venv/has-fuzz  ## On each CPU, over 200,000 random cases and 10,000 power cuts; then every parser
	$(FUZZ) --variant small --fuzz 33400
	$(FUZZ) --variant fast --fuzz 33400
	$(FUZZ) --variant flash --fuzz 800 --power-cuts 16 --case 'fuzz-*'
	$(BIN)/python -m tools.fuzz_parsers

mutate: setup  ## Check that the conformance cases notice a change to any instruction
	$(BIN)/retrodelta verify --mutate --explained fixtures/mutants

budgets: setup  ## Record the decoders' bytes and cycles anew
	$(RM) fixtures/budgets.yaml
	$(BIN)/retrodelta verify --budget fixtures/budgets.yaml --update-budget

setup: system .venv/installed
	@tools/setup vasm

system:
	@tools/setup packages $(BASIC_PACKAGES)
	@tools/setup python $(PYTHON)

.venv/installed: pyproject.toml setup.py $(COMPILED) | system
	@tools/setup project $(PYTHON)
	@touch $@

.venv/has-%: pyproject.toml | .venv/installed
	@echo "Installing the Python packages for $*."
	@$(PIP) $$($(BIN)/python -c "import tomllib; print(*tomllib.load(open('$<', 'rb'))['project']['optional-dependencies']['$*'])")
	@touch $@

clean:
	$(RM) -r .venv build dist *.egg-info
	find python emulators -name '*.so' -delete
