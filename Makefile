PYTHON ?= python3
BIN := .venv/bin

.PHONY: run quick test test-minimum lint browser

run: .venv/.run
	$(BIN)/robustdash $(ARGS)

quick: lint
	$(BIN)/pytest -q -n 2 --dist worksteal --ignore tests/browser -m "not slow" $(ARGS)

# Lint and fetching a browser each use one core, so they go side by side.
test: .venv/.test
	$(MAKE) -j2 lint browser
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

# Debian's Chromium where we may install it, else Playwright's own. If neither works, the tests don't run.
browser: .venv/.test
	@command -v chromium-headless-shell || command -v chromium || command -v chromium-browser || command -v google-chrome \
		|| { [ "$$(id -u)" = 0 ] && grep -qsi '^ID=debian' /etc/os-release \
			&& apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium-headless-shell fonts-dejavu-core; } \
		|| $(BIN)/playwright install --with-deps chromium

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -r requirements.txt
	touch $@

.venv/.test: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -r requirements.txt -e '.[test]'
	touch $@ .venv/.run
