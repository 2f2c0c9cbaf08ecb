# Each target installs the Debian packages that it lacks. docs/development.md describes them.

# Tests on real recordings read them from this folder, and are skipped without it.
export OTOLITH_DATA

STEP := .ci/step

.PHONY: all feeder demo quick tests test test-sanitize test-compose package fuzz lint format benchmark \
  clean packages package-native package-arm64 image test-arm64

# The architecture of `make package` and `make image`. Only the command line changes it.
HOST_ARCH := $(shell dpkg --print-architecture 2>/dev/null)
ARCH := $(HOST_ARCH)
ifneq ($(filter-out $(HOST_ARCH) arm64,$(ARCH)),)
$(error ARCH takes arm64 or this machine's own architecture, not '$(ARCH)')
endif

# Only bags and videos need the feeder, and so a machine that cannot reach PyPI gets all else.
all: build/build.ninja
	cmake --build build
	@$(MAKE) --no-print-directory --silent feeder || \
	  echo "Bags and videos cannot be read until 'make feeder' succeeds. All else is built." >&2

feeder: build/bin/otolith-bag

FEEDER_SOURCES := $(wildcard clients/python/*.* proto/otolith/v1/*.proto) \
  $(shell find clients/python/src -name '*.py' -not -path '*/v1/*')

build/bin/otolith-bag: deploy/make-feeder.sh $(FEEDER_SOURCES)
	@deploy/install-packages.sh feeder
	deploy/make-feeder.sh build

build/build.ninja: CMakePresets.json | packages
	cmake --preset default

packages:
	@deploy/install-packages.sh build runtime mapper-build feeder test

demo: all
	build/bin/otolith run demo --out out/demo

# PART is a folder of tests/unit, and ONLY a regular expression for the tests' names.
quick: build/build.ninja
	cmake --build build --target $(if $(PART),test-unit-$(PART),all unit-tests)
	ctest --test-dir build --output-on-failure --parallel 2 --no-tests=error --progress \
	  --label-regex '^unit/$(if $(PART),$(PART)$$)' --tests-regex '$(or $(value ONLY),.)'

tests: build/build.ninja
	cmake --build build --target all tests

test: tests feeder
	@$(STEP) "C++ tests" ctest --test-dir build --output-on-failure --parallel 2 --no-tests=error
	@$(STEP) "Python client's tests" clients/python/check.sh test
	@$(STEP) "System tests" clients/python/check.sh test ../../tests/system --numprocesses 3
	@$(STEP) "Package test" tests/package/run.sh

package: package-$(if $(filter-out $(HOST_ARCH),$(ARCH)),$(ARCH),native)

package-native: all feeder
	@deploy/install-packages.sh test
	umask 022 && cpack --config build/CPackConfig.cmake

package-arm64: build/arm64/bin/otolith-bag
	@deploy/install-packages.sh build arm64
	deploy/arm64/make-sysroot.sh build/arm64/sysroot
	cmake --preset arm64
	cmake --build build/arm64
	umask 022 && cpack --config build/arm64/CPackConfig.cmake

build/arm64/bin/otolith-bag: deploy/make-feeder.sh $(FEEDER_SOURCES)
	@deploy/install-packages.sh feeder
	deploy/make-feeder.sh build/arm64 arm64

ifeq ($(ARCH),$(HOST_ARCH))
image:
	@echo "Compose builds the images for this machine. 'make image' is for ARCH=arm64 on another." >&2
	@false
else
image: package-arm64
	deploy/arm64/make-images.sh build/arm64
endif

test-arm64: all
	$(MAKE) image ARCH=arm64
	cmake --build build/arm64 --target test-unit-tracker
	tests/arm64/run.sh $(CHECKS)

fuzz: all
	@deploy/install-packages.sh fuzz
	tests/fuzz/run.sh $(FUZZ_SECONDS)

test-sanitize: packages
	tests/sanitize/run.sh

test-compose: all
	tests/compose/run.sh

benchmark: all
	cmake --build build --target benchmarks
	build/bin/otolith-benchmark $(BENCHMARK_FLAGS)

lint: packages
	@deploy/install-packages.sh lint
	@$(STEP) "clang-format, shellcheck, ruff and mypy" cmake/lint.sh
	@$(STEP) clang-tidy cmake/tidy.sh

format:
	@deploy/install-packages.sh lint
	cmake/lint.sh --fix-format

clean:
	rm -rf build
