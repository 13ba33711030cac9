PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint

demo: .venv/.product
	$(BIN)/oicycle demo

test: .venv/.test
	$(BIN)/pytest -q -n 2 -m "not slow"

test-slow: .venv/.test
	$(BIN)/pytest -q -n 2 -m slow

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/.product: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e .
	touch $@

.venv/.test: .venv/.product
	$(BIN)/pip install -q -c constraints.txt -e ".[test]"
	touch $@
