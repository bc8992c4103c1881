PYTHON ?= python3
BIN := .venv/bin
CORE := frame_codecs/native/_core.abi3.so
C_SOURCES := $(shell find frame_codecs/native mcu -name '*.[ch]')
BUILD_CORE := $(BIN)/python frame_codecs/native/build.py

# What `make test-newest` runs: the tests that depend most on Python and its libraries, and none that needs torch.
NEWEST_PYTHON ?= $(shell $(PYTHON) .ci/find_python.py newest)
NEWEST_TESTS ?= $(addprefix tests/, edge_sender frame_codecs golden ingest_server protocol surface \
	firstk/api firstk/files e2e/test_demo.py e2e/test_send_to_serve.py) \
	--ignore=tests/frame_codecs/native/test_programs.py
TORCH_TESTS = $(shell grep -rlF --include='test_*.py' 'needs.module("torch")' tests)

.PHONY: help native demo test test-newest lint fuzz release-check cluster-check mcu-check stack-check surface format
.PHONY: wheels wheel-x86_64 wheel-aarch64 install-check arm-python arm-check arm-count

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-14s %s\n", $$1, $$2}' $(MAKEFILE_LIST)

demo: .venv/.run $(CORE) ## Stream over a moving link to your browser (ARGS="video.mp4 --link 3g")
	$(BIN)/firstk demo $(ARGS)

test: .venv/.dev $(CORE) ## Run the tests (ARGS go to pytest)
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

test-newest: .venv-newest/.test $(CORE) ## Run the main tests on the newest Python installed, without torch
	.venv-newest/bin/pytest --numprocesses 2 --dist loadfile $(TORCH_TESTS:%=--ignore=%) $(NEWEST_TESTS) $(ARGS)

native: $(CORE) ## Build the native core again, after a change to its C

lint: .venv/.dev ## Check style, types and the import rules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

cluster-check: .venv/.dev $(CORE) ## Kill a node and Redis under three real nodes and a proxy, and time the healing
	CI=true $(BIN)/pytest --verbose --capture=no tests/cluster $(ARGS)

fuzz: .venv/.dev $(CORE) ## Fuzz the native parser under the sanitizers (needs clang; ARGS=MINUTES)
	$(BIN)/python -m tests.frame_codecs.native.programs fuzz $(ARGS)

release-check: .venv/.dev $(CORE) ## Install the release beside this checkout, and send files and streams both ways
	$(BIN)/pytest --verbose tests/release/release_check.py $(ARGS)

mcu-check: .venv/.dev $(CORE) ## Run the C encoder on emulated boards: compare its bytes, and count its costs
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.mcu.check $(ARGS)

stack-check: .venv/.dev ## Build the image and run the compose files under podman (needs root)
	$(BIN)/pytest --verbose tests/deploy/stack_check.py tests/deploy/cluster_stack_check.py $(ARGS)

wheels: wheel-x86_64 wheel-aarch64 ## Build and audit the manylinux wheels for x86-64 and aarch64, in dist/
	$(BIN)/python -m tests.install.audit_wheels dist/firstk-*-manylinux_*.whl

install-check: .venv/.dev ## Install the last commit in every way, with no C compiler (PYTHON=python3.13)
	PYTHON=$(PYTHON) $(BIN)/pytest --verbose tests/install/install_check.py $(ARGS)

arm-check: .venv/.dev $(CORE) arm-python ## Run the aarch64 wheel under qemu: send a clip, decode the golden files
	CI=true $(BIN)/pytest --verbose --capture=no tests/arm/arm_check.py $(ARGS)

arm-count: $(CORE) arm-python ## Count aarch64 instructions a frame under qemu (ARGS="clip.mp4")
	$(BIN)/python -m benchmarks.arm $(ARGS)

surface: .venv/.dev $(CORE) ## Pin new public names, flags, routes and metrics in tests/surface/surface.txt
	$(BIN)/python -m tests.surface

format: .venv/.dev ## Mend what the linter can
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev,train]'
	@touch $@ .venv/.run

.venv-newest/.test: pyproject.toml
	"$(NEWEST_PYTHON)" -m venv --clear .venv-newest
	.venv-newest/bin/pip install --quiet --editable '.[test]'
	@touch $@

.venv/.wheels: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[wheels]'
	@touch $@ .venv/.run

# Installing builds the core too. This builds it again when its sources have changed since.
# On a machine with no C compiler, it first installs one into the virtual environment.
$(CORE): $(C_SOURCES) frame_codecs/native/build.py | .venv/.run
	@[ -f $@ ] && [ -z "$$(find $^ -newer $@)" ] || { \
		$(BUILD_CORE) --requirements | xargs -r $(BIN)/pip install --quiet && $(BUILD_CORE) $(CORE_OPTIONS); }

# A compiler's warning stops a developer, but not somebody who only wants to see the demo.
demo: CORE_OPTIONS := --allow-warnings

wheel-x86_64 wheel-aarch64: wheel-%: .venv/.wheels
	@rm -f dist/firstk-*-manylinux_*_$*.whl
	FIRSTK_WHEEL_ARCHITECTURE=$* $(BIN)/python -m hatchling build --target wheel

arm-python: wheel-aarch64
	$(BIN)/python -m tests.arm.emulated_python dist/firstk-*-manylinux_*_aarch64.whl
