# Every target sets up what it needs. `make demo PYTHON=/path/to/python` chooses the interpreter.

BENCHMARKS = accuracy speed scaling sweeps ranks blind_trial transient_trial transient_speed \
	log_reading joint_curves
DEMO = out/demo
SITE = build/manual

export PYTHON
# The environment's own mpiexec must come before that of any other MPI.
RUN = PATH="$(CURDIR)/.venv/bin:$$PATH"
SET_UP = python=$$(sh scripts/find-python) && "$$python" scripts/environment.py .venv --editable
MAKEFLAGS += --no-print-directory

.PHONY: demo test docs lint benchmarks environment clean

demo: environment
	@rm -rf $(DEMO)
	@.venv/bin/meterbar example $(DEMO) >/dev/null
	@printf '\n== 1 of 2: the rig of a thesis. This data is SIMULATED. ==\n\n'
	.venv/bin/meterbar fit $(DEMO)/sponagle.toml $(DEMO)/sponagle-simulated.csv -o $(DEMO)/simulated
	@printf '\n== 2 of 2: a student cut bar. This data is a REAL MEASUREMENT. ==\n\n'
	.venv/bin/meterbar fit $(DEMO)/cut-bar.toml $(DEMO)/cut-bar-measured.csv -o $(DEMO)/measured \
		--separately --free losses.lateral,losses.sink,materials.bar.conductivity
	@printf '\nThe reports, on the simulated data and on the real measurement:\n'
	@ls $(DEMO)/simulated/*.html && ls $(DEMO)/measured/*.html

test: environment
	$(RUN) OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 pytest -n 2 $(ARGS)

# A full build each time, so that no warning hides in an earlier one.
docs: environment
	@rm -rf $(SITE) build/doctrees build/jupyter_execute
	$(RUN) sphinx-build -q -W -d build/doctrees docs $(SITE)
	@echo 'The manual: $(SITE)/index.html'

lint: environment
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/python scripts/typecheck.py

# One that misses its target fails the run, but does not keep the rest from running.
benchmarks:
	@$(SET_UP) --extras dev benchmarks
	@status=0; for name in $(BENCHMARKS); do \
		printf '\n== %s ==\n' $$name; $(RUN) python benchmarks/$$name.py || status=1; \
	done; exit $$status

environment:
	@$(SET_UP) --extras dev

clean:
	rm -rf .venv $(DEMO) build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +
