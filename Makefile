PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-kafka lint bench accuracy paper soak survey follow_up

demo: .venv/has-test
	@$(BIN)/streamproc demo

test: .venv/has-test
	$(BIN)/pytest

test-kafka: .venv/has-test
	$(BIN)/pytest -m kafka

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/has-bench
	$(BIN)/python -m benchmarks.speed

accuracy paper soak survey follow_up: .venv/has-bench
	$(BIN)/python -m benchmarks.$@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.PRECIOUS: .venv/has-%
.venv/has-%: pyproject.toml | $(BIN)/python
	@echo "Installing streamproc[$*] into .venv; the first time takes a minute or two." >&2
	@$(BIN)/pip install --quiet --editable '.[$*]' >&2
	@touch $@
