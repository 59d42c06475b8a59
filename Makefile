PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test lint cosim-presets

demo: $(READY)
	$(BIN)/gdbf generate 3x6-bsc -o build/demo
	$(BIN)/gdbf cosim 3x6-bsc --verilog build/demo/gdbf_3x6_bsc.v --frames 100

test: $(READY)-dev
	$(BIN)/pytest -n auto

lint: $(READY)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

cosim-presets: $(READY)
	$(BIN)/gdbf regress 3x6-bsc 4x8-bsc 6x32-bsc 4x8-awgn 6x32-awgn --frames 1000

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

$(READY)-dev: $(READY)
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@
