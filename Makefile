PYTHON ?= python3
VENV ?= .venv
SCRIPTS = $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN = $(VENV)/$(SCRIPTS)
PEERS = .venv-peers
PEER_PYTHON = $(PEERS)/$(SCRIPTS)/python
INSTALLED = $(VENV)/installed
DATA ?= ../shared

.PHONY: install data hooks demo test lint format figures manual-figures keys bench pins

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	test -d $(VENV) || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt -e ".[dev]" \
		|| $(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@

data:
	"$(PYTHON)" tools/fetch_data.py "$(DATA)" $(DATA_OPTIONS)

hooks: $(INSTALLED)
	$(BIN)/python -m pip install --quiet pre-commit
	$(BIN)/pre-commit install

demo: $(INSTALLED)
	$(BIN)/shm demo --out out

test: $(INSTALLED)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(INSTALLED)
	$(BIN)/ruff check --fix --exit-zero --silent .
	$(BIN)/ruff format .
	$(BIN)/ruff check .

figures: $(INSTALLED)
	$(BIN)/python -m tools.draw_examples

manual-figures: $(INSTALLED)
	$(BIN)/python -m tools.draw_manual

keys: $(INSTALLED)
	$(BIN)/python -m tools.write_keys

$(PEERS)/installed: benchmarks/peers.txt | $(INSTALLED)
	test -d $(PEERS) || $(PYTHON) -m venv $(PEERS)
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(PEER_PYTHON) -r benchmarks/peers.txt
	touch $@

bench: $(INSTALLED) $(PEERS)/installed
	$(BIN)/python -m benchmarks.crossings --peer $(PEER_PYTHON)
	$(BIN)/python -m benchmarks.modal_peers --peers $(PEER_PYTHON) --seeds 3
	$(BIN)/python -m benchmarks.structures --peer $(PEER_PYTHON)
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.start_up
	$(BIN)/python -m benchmarks.updating ashland

pins:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-annotate --no-header \
		pyproject.toml -o constraints.txt
