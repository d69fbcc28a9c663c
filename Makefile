PYTHON ?= python3
VENV ?= .venv
BIN := "$(abspath $(VENV))"/bin
FOLDERS := mechanisms agents sim analysis scenarios cli

.PHONY: demo test lint bench docs

demo: $(VENV)/installed
	$(BIN)/burnlab run first-look

test: $(VENV)/installed-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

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
