SIZE ?= quick
CORES ?= all
RACE ?= quick
BIN := .venv/bin
INSTALLER ?= uv
# The kernels are built again if their source is newer, or if their library is gone.
KERNELS := methods/elements/kernels.cpp $(if $(wildcard methods/elements/_kernels*.so),,unbuilt)

# uv is several times faster, but knows nothing of pip's mirrors; pip takes over if it fails.
PIP := $(BIN)/pip install --quiet --no-deps
UV := $(BIN)/uv pip install --quiet --no-deps --compile-bytecode --system-certs --python $(BIN)/python
ifeq ($(INSTALLER),pip)
install = $(PIP) $(1)
else
install = $(PIP) -c requirements.txt uv && $(UV) $(1) || $(PIP) $(1)
endif

.PHONY: report setup peers system unbuilt test test-assemblers test-files test-shapes test-stopping test-race test-install test-oldest lint bench measurements
.NOTPARALLEL:

report: setup
	$(BIN)/snakemake --cores $(CORES) --config size=$(SIZE)
	@echo
	@echo "The report: $$PWD/results/index.html, and report.pdf beside it"
	@echo "For every comparison: . .venv/bin/activate && snakemake --cores 8"

setup: system .venv/installed

system:
	@./install-system.sh

# The system's own Python, because dolfin is built for it.
.venv/installed: requirements.txt pyproject.toml $(KERNELS) | system
	/usr/bin/python3 -m venv --system-site-packages .venv
	$(call install,-r requirements.txt -e .)
	$(BIN)/phibench doctor
	touch $@

.venv/installed-tests: tests/requirements.txt .venv/installed
	$(call install,-r $<)
	touch $@

peers: setup
	$(call install,$(shell grep -E '^(netgen|ngsolve)' tests/requirements.txt))

test: lint
	@./install-system.sh chromium poppler-utils texlive-latex-base texlive-latex-recommended
	$(BIN)/pytest -n 2 --dist loadgroup

test-assemblers: setup
	$(BIN)/pytest -n 2 -m "" tests/methods/phifem/test_assemblers.py

test-files: setup .venv/installed-tests
	$(BIN)/pytest -n 2 -m slow tests/geometry/files

test-shapes: setup
	$(BIN)/pytest -s -m slow tests/methods/measuring/test_drawn_shapes.py

test-stopping: setup
	$(BIN)/pytest -s -m slow tests/workflow/test_stopping.py

# It compares times, so it runs alone.
test-race: setup
	PHIBENCH_RACE=$(RACE) $(BIN)/pytest -s -m slow tests/workflow/test_race_against_a_scan.py

test-install:
	@./install-system.sh --only debootstrap git
	tests/install/bare-systems.sh

# The tests, with each dependency at its lower bound.
test-oldest: setup
	tests/install/oldest.sh

# No checker follows setuptools' mapping of folders to packages, but all follow the links in .ci/links.
lint: setup .venv/installed-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=.ci/links $(BIN)/mypy -p phibench
	MYPYPATH=.ci/links $(BIN)/mypy docs/measure
	PYTHONPATH=.ci/links $(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

bench: setup
	PHIBENCH_BASE="$$BASE" $(BIN)/pytest tests/benchmarks/test_phases.py \
		--benchmark-enable --benchmark-autosave --benchmark-columns=median,iqr,rounds --benchmark-sort=name
	$(if $(BASE),,$(BIN)/python tests/benchmarks/compare_last.py)

# It takes times, so it needs a quiet machine. SECTIONS="graded speed" measures only those.
measurements: setup
	$(BIN)/python docs/measure $(SECTIONS)
