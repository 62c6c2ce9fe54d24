PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo demo-live test lint lock

demo: $(INSTALLED)
	$(BIN)/vansim run demo --depot

demo-live: $(INSTALLED)
	$(BIN)/vansim live

test: $(INSTALLED)
	$(BIN)/pytest -n auto

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Pins what is installed in .venv.
lock: $(INSTALLED)
	$(BIN)/pip freeze --all --exclude-editable --exclude pip > constraints.txt

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[depot,dev]'
	touch $@
