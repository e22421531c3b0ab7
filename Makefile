BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test lint bench docs setup setup-dev

demo: setup
	$(BIN)/emrom run emrom_fenicsx/app/templates/beam.toml --out out/beam

test: setup-dev
	$(BIN)/python -m pytest -n 2
	$(BIN)/mpiexec -n 2 $(BIN)/python -m pytest -m parallel -q -p no:cacheprovider

lint: setup-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python benchmarks/run.py

docs: setup-dev
	$(BIN)/mkdocs build --strict

setup:
	@scripts/setup

setup-dev:
	@scripts/setup dev
