PYTHON ?= python3
VENV ?= .venv
BIN := "$(abspath $(VENV))"/bin
FOLDERS := mechanisms agents sim analysis scenarios cli

.PHONY: demo test test-lab lint bench docs

demo: $(VENV)/installed
	$(BIN)/burnlab run first-look

# Tests start many processes. Without bytecode, each of them would compile burnlab's source anew.
test: $(VENV)/installed-test
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# The live page, in a real browser. Playwright drives the system's Chromium.
test-lab: $(VENV)/installed-lab $(VENV)/installed-browser
	command -v chromium >/dev/null || { \
		sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
		$$sudo apt-get update -qq && \
		$$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium; }
	$(BIN)/pytest tests/lab/in_browser.py

# mypy needs a folder named burnlab to resolve the relative imports.
lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	scratch=$$(mktemp -d) && trap 'rm -r "$$scratch"' EXIT && \
	ln -s "$(CURDIR)" "$$scratch/burnlab" && cd "$$scratch" && \
	$(BIN)/mypy --strict --config-file burnlab/pyproject.toml $(FOLDERS:%=-p burnlab.%)

docs: $(VENV)/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open build/site/index.html."

bench: $(VENV)/installed-bench
	for name in commands unit_demand multi_unit divisible matroid growth scaling errors interval_coverage mutation equilibria; do \
		$(BIN)/python benchmarks/$$name.py || missed=1; \
	done; exit $${missed:-0}

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
