PYTHON ?= python3
VENV ?= .venv
# Which tests to run. `make test MARKERS=` runs all of them.
MARKERS ?= not slow
BIN = "$(abspath $(VENV))"/bin

.PHONY: demo test lint examples

demo: $(VENV)/.has-demo
	$(BIN)/python examples/demo.py

# One thread a process, since OpenMP's threads spin while they wait for a busy core.
# The tests start many processes, which would each compile the code if Python is told not to cache it.
test: $(VENV)/.has-test
	$(BIN)/python -m compileall -q dmpsorh_tune tests
	OMP_NUM_THREADS=1 OMP_THREAD_LIMIT=1 $(BIN)/python -m pytest -q -m "$(MARKERS)" \
		-n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.has-lint $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# In an empty folder, because some examples carry on from the files that they leave.
examples: $(VENV)/.has-test $(VENV)/.has-torch $(VENV)/.has-demo
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && cd "$$folder" && \
	for example in "$(CURDIR)"/examples/*.py; do \
		echo "== $${example##*/}"; \
		case "$$example" in *pytorch*) brief="--trials 12 --epochs 3";; \
			*demo.py) brief="--candidates 3";; *) brief=;; esac; \
		$(BIN)/python "$$example" $$brief || exit 1; \
	done

$(VENV)/.has-package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-test $(VENV)/.has-lint $(VENV)/.has-torch $(VENV)/.has-demo: $(VENV)/.has-%: $(VENV)/.has-package
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
