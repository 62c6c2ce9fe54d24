PYTHON ?= python3
BOARD ?= arm64
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo demo-live test test-board lint lock

demo: $(INSTALLED)
	$(BIN)/vansim run demo --depot

demo-live: $(INSTALLED)
	$(BIN)/vansim live

test: $(INSTALLED)
	$(BIN)/pytest -n auto

# As root. BOARD=armhf tries a 32-bit system.
test-board: $(INSTALLED)
	bash .ci/packages qemu-system-arm mmdebstrap e2fsprogs cpio kmod
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[board]'
	CI=true BOARD=$(BOARD) $(BIN)/pytest --exitfirst --verbose tests/board
	@cat build/board/$(BOARD)/results.txt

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
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[depot,llrp,dev]'
	touch $@
