# Short names for what CMake and the scripts do. docs/development.md explains each target.

BUILD := build/release
VENV ?= build/venv
PYTHON := $(VENV)/bin/python
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
FUZZ_SECONDS ?= 300
PYTEST_FLAGS ?=
REPRODUCE_FLAGS ?=
# The folder of public data sets. Tests and benchmarks that need one are skipped without it.
SCBD_PUBLIC_DATA ?= ../shared/data
override SCBD_PUBLIC_DATA := $(abspath $(SCBD_PUBLIC_DATA))
export SCBD_PUBLIC_DATA

# $(call compile,PRESET,TARGETS). Configuring again finds what was installed since the last time.
compile = cmake --preset $(1) --log-level=WARNING && cmake --build build/$(1) -j $(JOBS) --target $(2)
# $(call need,LISTS) installs what is missing from the lists of scripts/packages.
need = scripts/install-packages $(1) && scripts/make-venv $(VENV) $(1)

.PHONY: all demo test sanitize lint format bench fuzz reproduce deb wheel release-check clean
.NOTPARALLEL:

all:
	@scripts/install-packages --report build
	$(call compile,release,all)

demo:
	@$(call need,build)
	$(call compile,release,scbd_demo)
	$(BUILD)/bin/scbd run examples/gandk.json --out build/demo --force
	@echo 'This built only what the demo needs. Run `make` for the other losses, the simulators and libscbd.'

test:
	@$(call need,build test)
	$(call compile,release,all scbd_tests)
	ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure --no-tests=error
	$(PYTHON) -m pytest -n $(JOBS) --dist worksteal $(PYTEST_FLAGS)

sanitize:
	@$(call need,build test)
	$(call compile,sanitize,scbd_unit_tests)
	ctest --test-dir build/sanitize -j $(JOBS) --output-on-failure --no-tests=error
	$(call compile,threads,test_threads)
	ctest --test-dir build/threads -R '^threads$$' --output-on-failure --no-tests=error

lint:
	@$(call need,build test lint)
	$(PYTHON) scripts/lint.py --jobs $(JOBS)

format:
	@$(call need,lint)
	$(PYTHON) scripts/lint.py --fix

bench:
	@$(call need,build test bench)
	$(call compile,release,all scbd_bench)
	$(PYTHON) bench/run.py $(PARTS)

fuzz:
	@$(call need,build fuzz)
	$(call compile,fuzz,scbd_fuzzers)
	scripts/fuzz $(FUZZ_SECONDS)

reproduce:
	@scripts/install-packages build reproduce
	$(call compile,release,all)
	python3 scripts/reproduce.py $(REPRODUCE_FLAGS)

deb:
	@$(call need,build package)
	$(call compile,release,all)
	cpack --config $(BUILD)/CPackConfig.cmake -B build/packages

wheel:
	@$(call need,build wheel)
	$(PYTHON) scripts/build_wheel.py --jobs $(JOBS)

# The tests that are too slow for every change, such as those that build the product again.
release-check:
	@$(call need,build test package release wheel)
	$(call compile,release,all scbd_tests)
	$(PYTHON) -m pytest -m release $(PYTEST_FLAGS)

clean:
	rm -rf build
