# Every target sets up its virtual environment first, if it must.
BIN := .venv/bin
READY := .venv/ready
BASELINE_BIN := .venv-baselines/bin
LOWEST := .venv-lowest
# Processes that share the tests; 0 runs them in one.
WORKERS := 2

.PHONY: setup run test test-lowest lint fuzz reproduce bench clean

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/pip || scripts/make-venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[fenicsx,gmsh,dev]'
	touch $@

run: $(READY)
	$(BIN)/biot-oc run configs/paper.yaml

test: $(READY)
	$(BIN)/pytest --numprocesses $(WORKERS) --quiet

# With the lower bounds of pyproject.toml. What those depend on in turn is the newest that pip allows, as for a user.
test-lowest: $(LOWEST)/ready
	$(LOWEST)/bin/pytest --numprocesses $(WORKERS) --quiet

$(LOWEST)/ready: pyproject.toml scripts/lowest-versions.py
	scripts/make-venv $(LOWEST)
	$(LOWEST)/bin/python scripts/lowest-versions.py pyproject.toml > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[fenicsx,gmsh,dev]'
	touch $@

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

fuzz: $(READY)
	$(BIN)/pytest --numprocesses $(WORKERS) --quiet --hypothesis-profile fuzz -k test_any tests/test_formulas.py tests/test_tables.py

reproduce: $(READY)
	$(BIN)/biot-oc convergence --levels 2-7 -o results/convergence
	$(BIN)/biot-oc convergence --levels 2-5 --set convergence.time_step=h^2 -o results/convergence-h2
	$(BIN)/biot-oc convergence --levels 2-6 --pair taylor-hood --set time.order=2 -o results/second-order
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/work_precision.py results/second-order
	$(BIN)/python benchmarks/classical.py results/classical
	$(BIN)/python benchmarks/examples.py results/examples
	$(BIN)/python benchmarks/mesh_errors.py results/mesh-errors

# make bench [ONLY="tracking scale"]. The baselines and the releases are set up if a chosen benchmark needs them.
CHOSEN = $(or $(ONLY),all)
bench: $(READY) $(if $(filter all tracking level7 precision,$(CHOSEN)),.venv-baselines/ready) \
		$(if $(filter all tight tight_hard,$(CHOSEN)),.release/a4c6c39/ready) \
		$(if $(filter all estimates,$(CHOSEN)),.release/e614b4d/ready)
	$(BIN)/python benchmarks/bench.py $(ONLY)

# A release's packages, under the names that they are imported by.
.release/%/ready:
	rm -rf $(@D)
	mkdir -p $(@D)
	git archive $* biot_oc cli configs | tar -x -C $(@D)
	mv $(@D)/cli $(@D)/biot_oc_cli
	mv $(@D)/configs $(@D)/biot_oc_examples
	touch $@

.venv-baselines/ready: constraints.txt
	scripts/make-venv .venv-baselines
	$(BASELINE_BIN)/pip install --quiet --constraint constraints.txt dolfinx-solver-real scipy packaging h5py pyadjoint-ad==2026.10.0
	$(BASELINE_BIN)/pip install --quiet --no-deps dolfinx-adjoint==0.4.0 fenicsx-compat==0.4.0
	touch $@

clean:
	rm -rf .venv .venv-baselines .release $(LOWEST) .venv-uv build dist *.egg-info
