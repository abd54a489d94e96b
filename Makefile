# Each target does all its own set-up. It needs Python 3.11 or later, and Rust 1.89 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs bench install

demo: install
	$(BIN)/shiftpoint demo --plot demo.png

test: install .venv/test.stamp
	cargo test --locked
	$(BIN)/pytest --numprocesses auto --dist worksteal

lint: install .venv/test.stamp .venv/lint.stamp
	cargo fmt --check
	PYO3_PYTHON=$(abspath $(BIN)/python) cargo clippy --locked --all-targets --all-features -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# Builds the manual in site/. Any warning is an error.
docs: install .venv/docs.stamp
	PATH="$(abspath $(BIN)):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build --strict

# Runs every script in benches/, and fails at the end if any missed a target.
bench: install .venv/bench.stamp
	status=0; for script in $$(grep -l __main__ benches/*.py); do \
		echo "== $$script"; $(BIN)/python $$script || status=1; \
	done; exit $$status

# Builds the release wheel, and installs it with what it depends on.
install: .venv/build.stamp
	rm -f dist/*.whl
	$(BIN)/maturin build --locked --release --interpreter $(BIN)/python --out dist
	$(BIN)/pip install --quiet --force-reinstall --no-deps dist/*.whl
	$(BIN)/pip install --quiet dist/*.whl

.venv/build.stamp:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --upgrade "pip>=25.1" "maturin>=1.9,<2"
	touch $@

.venv/%.stamp: .venv/build.stamp pyproject.toml
	$(BIN)/pip install --quiet --group $*
	touch $@
