PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test test-full-size test-long lint proofs bitstream soak cosim-presets

demo: $(READY)
	$(BIN)/gdbf generate 3x6-bsc -o build/demo
	$(BIN)/gdbf cosim 3x6-bsc --verilog build/demo/gdbf_3x6_bsc.v --frames 100

test: $(READY)-dev
	$(BIN)/pytest -n auto

lint: $(READY)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports
	$(BIN)/mkdocs build

test-full-size: $(READY)-dev
	$(BIN)/pytest -n auto --slow

test-long: $(READY)-dev
	$(BIN)/pytest -n auto --long

proofs: $(READY)-dev
	$(BIN)/pytest -n auto --long tests/hw/formal

bitstream: $(READY)-dev
	$(BIN)/pytest -n auto --long tests/hw/bitstream tests/hw/test_boards.py

soak: $(READY)
	$(BIN)/gdbf regress --random 100 --core folded
	$(BIN)/gdbf regress --random 100 --core parallel
	$(BIN)/gdbf regress --random 100 --core layered
	$(BIN)/gdbf regress --random 100 --core flooding
	$(BIN)/python benchmarks/encoder.py --soak 100

cosim-presets: $(READY)
	$(BIN)/gdbf regress 3x6-bsc 4x8-bsc 6x32-bsc 4x8-awgn 6x32-awgn --frames 1000
	$(BIN)/gdbf regress 3x6-bsc-fast tc128-awgn tc256-awgn tc512-awgn --frames 100
	$(BIN)/gdbf regress c2-bsc c2-awgn c2-8160-bsc c2-8160-awgn flash-bsc --frames 12
	$(BIN)/gdbf regress c2-layered flash-retry c2-history ccsds-c2-history flash-history --frames 12
	$(BIN)/gdbf regress tc512-flooding 4x8-awgn-flooding --frames 100

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

$(READY)-dev: $(READY)
	$(BIN)/pip install --quiet -c constraints.txt -e '.[board,dev]'
	touch $@
