# Each target installs the Debian packages that it lacks. docs/development.md describes them.

# Tests on real recordings read them from this folder, and are skipped without it.
export OTOLITH_DATA

.PHONY: all demo test test-sanitize test-compose package fuzz lint format benchmark clean packages

all: build/build.ninja
	cmake --build build

build/build.ninja: CMakePresets.json | packages
	cmake --preset default

packages:
	@deploy/install-packages.sh build runtime test

demo: all
	build/bin/otolith run demo --out out/demo

test: all
	cmake --build build --target tests
	ctest --test-dir build --output-on-failure --parallel 2 --no-tests=error
	clients/python/check.sh test
	clients/python/check.sh test ../../tests/system --numprocesses 3
	tests/package/run.sh

package: all
	@deploy/install-packages.sh test
	umask 022 && cpack --config build/CPackConfig.cmake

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
	cmake/lint.sh

format:
	@deploy/install-packages.sh lint
	cmake/lint.sh --fix-format

clean:
	rm -rf build
