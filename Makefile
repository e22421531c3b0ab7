BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test test-slow lint bench bench-all docs setup setup-dev

demo: setup
	$(BIN)/emrom run emrom_fenicsx/app/templates/beam.toml --out out/beam

test: setup-dev
	$(BIN)/python -m pytest -n 2 -m "not slow"
	$(BIN)/mpiexec -n 2 $(BIN)/python -m pytest -m "parallel and not slow" -q -p no:cacheprovider

test-slow: setup-dev
	$(BIN)/python -m pytest -n 2 -m slow
	$(BIN)/mpiexec -n 2 $(BIN)/python -m pytest -m "parallel and slow" -q -p no:cacheprovider

lint: setup-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python benchmarks/run.py headline

bench-all: setup
	$(BIN)/python benchmarks/run.py

docs: setup-dev
	$(BIN)/mkdocs build --strict

setup:
	@scripts/setup

setup-dev:
	@scripts/setup dev
