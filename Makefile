PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes. Unless the first may cache its bytecode, each compiles pandas and Streamlit anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run quick test all-tests test-minimum lint browser debian-packages

run: .venv/.run
	$(BIN)/robustdash $(ARGS)

quick: lint
	$(BIN)/pytest -q -n 2 --dist worksteal --ignore tests/browser -m "not slow" $(ARGS)

# Two cores stay busy: the browser is fetched beside the packages, and lint runs beside the tests.
test:
	$(MAKE) -j2 lint all-tests

all-tests: browser
	$(BIN)/pytest -q -n 2 --dist worksteal $(ARGS)

# The tests again, with every dependency at the least version that we declare.
test-minimum: browser
	$(PYTHON) -m venv .venv-minimum
	$(PYTHON) tests/minimum.py > .venv-minimum/constraints.txt
	.venv-minimum/bin/python -m pip install -q -c .venv-minimum/constraints.txt -e '.[test]'
	.venv-minimum/bin/pytest -q -n 2 --dist worksteal $(ARGS)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/deno lint -q
	$(BIN)/deno fmt -q --check
	$(BIN)/mypy
	$(BIN)/lint-imports

FIND_BROWSER := command -v chromium-headless-shell || command -v chromium || command -v chromium-browser || command -v google-chrome

# Debian's Chromium where we may install it, else Playwright's own. If neither works, the tests don't run.
browser: debian-packages .venv/.test
	@$(FIND_BROWSER) || $(BIN)/playwright install --with-deps chromium

# The tests of the R script need R, and are skipped without it.
debian-packages:
	@missing="$$({ $(FIND_BROWSER); } >/dev/null || echo chromium-headless-shell fonts-dejavu-core fonts-liberation) \
		$$(command -v Rscript >/dev/null || echo r-base-core)"; \
	[ -z "$$(echo $$missing)" ] || { [ "$$(id -u)" = 0 ] && grep -qsi '^ID=debian' /etc/os-release \
		&& apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $$missing; } \
		|| true

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -r requirements.txt
	touch $@

.venv/.test: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -r requirements.txt -e '.[test]'
	touch $@ .venv/.run
