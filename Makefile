# make demo     compile, verify and export an example
# make test     all tests; those whose tools are missing are listed as skipped
# make lint     rustfmt, clippy, ruff and mypy
# make compat   check the library against the last release; needs cargo-semver-checks
# make bench    measure, and rewrite the tables in docs/
# make paper    recompute the paper's table and figures in docs/

BINARY := target/release/topo2p4
RELEASE := 0199463
VENV := target/venv
PYTHON := $(VENV)/bin/python -B
PACKAGES := build-essential cmake libclang-dev openssl python3 python3-venv
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

.PHONY: demo build packages test test-install lint compat python-tools bench paper

demo: build
	$(BINARY) compare fatclique:4
	@echo
	$(BINARY) compile fatclique:4 -o target/demo/bundle
	@echo
	$(BINARY) verify target/demo/bundle | sed '/^per switch/,$$d'
	$(BINARY) export target/demo/bundle -o target/demo/entries
	$(BINARY) report target/demo/bundle -o target/demo/report.html

build: packages
	cargo build --release --locked

# Installs what the build needs on Debian and Ubuntu, and does nothing elsewhere.
packages:
	@if command -v apt-get >/dev/null && \
	    [ "$$(dpkg -s $(PACKAGES) 2>/dev/null | grep -c 'ok installed')" -ne $(words $(PACKAGES)) ]; then \
	    $(SUDO) apt-get update && \
	    $(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $(PACKAGES); \
	fi

test: packages
	tests/run

test-install: packages
	tests/install

python-tools: $(VENV)/ready

$(VENV)/ready: tests/requirements.txt | packages
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r $<
	touch $@

lint: python-tools
	cargo fmt --check
	cargo clippy --release --all-targets --locked -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --release --no-deps --lib --locked
	$(VENV)/bin/ruff check --config bmv2-testbed/pyproject.toml .
	$(VENV)/bin/ruff format --config bmv2-testbed/pyproject.toml --check .
	cd bmv2-testbed && ../$(VENV)/bin/mypy
	$(VENV)/bin/mypy --strict benches p4

# Both interfaces are read in this build folder, so that HiGHS is not built twice more. Only rustdoc
# is allowed unstable options: in cargo's own environment that would rebuild everything.
INTERFACE := RUSTDOC=$(abspath target/compat/rustdoc) cargo rustdoc --release --lib --locked \
    --target-dir $(abspath target) -- -Z unstable-options --output-format json \
    --document-private-items --document-hidden-items --cap-lints allow
compat: packages
	rm -rf target/compat && mkdir -p target/compat/release
	printf '#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$$@"\n' > target/compat/rustdoc
	chmod +x target/compat/rustdoc
	git archive $(RELEASE) | tar -x -m -C target/compat/release
	cd target/compat/release && $(INTERFACE)
	mv target/doc/topo2p4.json target/compat/old.json
	$(INTERFACE)
	mv target/doc/topo2p4.json target/compat/new.json
	cargo semver-checks --release-type minor \
	    --baseline-rustdoc target/compat/old.json --current-rustdoc target/compat/new.json

bench: build python-tools
	$(PYTHON) benches/solver.py $(BINARY)
	$(PYTHON) benches/memory.py $(BINARY)
	$(PYTHON) benches/protect.py $(BINARY)
	$(PYTHON) benches/traffic.py $(BINARY)
	$(PYTHON) benches/readers.py $(BINARY) | $(PYTHON) benches/publish.py benchmarks.md readers
	TOPO2P4_PYTHON=$(abspath $(VENV))/bin/python cargo bench --quiet --locked --bench deploy \
	    | $(PYTHON) benches/publish.py benchmarks.md deploy

paper: build python-tools
	$(PYTHON) benches/paper.py $(BINARY)
