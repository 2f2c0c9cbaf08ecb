find_package(GTest REQUIRED)
find_package(benchmark REQUIRED)
include(GoogleTest)

set(OTOLITH_TEST_SLOWDOWN 1 CACHE STRING "Stretches the tests' paced replays and guards against hangs")
math(EXPR hang_limit_s "600 * ${OTOLITH_TEST_SLOWDOWN}")

# Tests spend their time in the libraries, so their own code is compiled for build speed: hardly
# optimized, and each program as one translation unit that reads the large headers once.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
add_compile_options(-O0)

otolith_protos(otolith_reflection_rpc ROOT ${GRPC_PROTO_DIR}
  SERVICES grpc/reflection/v1alpha/reflection
  LINKS PkgConfig::grpc)

otolith_library(otolith_test_support
  SOURCES support/nees.cc support/program_run.cc support/synthetic_flight.cc
          support/tracked_flight.cc
  LINKS otolith_ingest_live otolith_check otolith_tracker otolith_estimator otolith_cli)
target_compile_options(otolith_test_support PRIVATE -O1)
target_compile_definitions(otolith_test_support PUBLIC
  OTOLITH_BIN="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}" OTOLITH_ROOT="${PROJECT_SOURCE_DIR}"
  OTOLITH_TEST_SLOWDOWN=${OTOLITH_TEST_SLOWDOWN})

add_custom_target(tests)
add_custom_target(unit-tests)

# The linker keeps the first copy of each inline function. Were that a test's, all of Eigen would run
# unoptimized in the libraries too.
function(link_libraries_first program)
  set(libraries otolith_common otolith_ingest otolith_tracker otolith_estimator_algebra
    otolith_estimator_sensors otolith_estimator ${ARGN})
  list(TRANSFORM libraries REPLACE ".+" "$<TARGET_FILE:\\0>")
  list(JOIN libraries " " files)
  target_link_options(${program} PRIVATE "SHELL:-Wl,--whole-archive ${files} -Wl,--no-whole-archive")
endfunction()

# otolith_test(FOLDER target... [FIRST target...]) makes one program of the folder's *_test.cc files.
function(otolith_test folder)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" FIRST)
  string(REPLACE "/" "-" name "test-${folder}")
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*_test.cc)
  otolith_program(${name} SOURCES ${sources}
    LINKS ${arg_UNPARSED_ARGUMENTS} otolith_test_support GTest::gmock_main)
  link_libraries_first(${name} ${arg_FIRST})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
    PROPERTIES TIMEOUT ${hang_limit_s} LABELS ${folder})
  add_dependencies(tests ${name})
  if(folder MATCHES "^unit/")
    add_dependencies(unit-tests ${name})
  endif()
endfunction()

otolith_test(unit/common)
otolith_test(unit/ingest)
otolith_test(unit/tracker)
otolith_test(unit/estimator otolith_estimator_api)
otolith_test(unit/clients)
otolith_test(integration otolith_estimator_api otolith_reflection_rpc)
add_dependencies(test-integration otolith)

otolith_program(otolith-benchmark
  SOURCES benchmarks/consistency.cc benchmarks/latency.cc benchmarks/main.cc benchmarks/methods.cc
          benchmarks/pipeline.cc benchmarks/stages.cc
  LINKS otolith_test_support benchmark::benchmark)
link_libraries_first(otolith-benchmark)
add_dependencies(otolith-benchmark otolith)
add_custom_target(benchmarks DEPENDS otolith-benchmark)

if(OTOLITH_MAPPER)
  otolith_library(otolith_mapper_test_support SOURCES support/drifting_odometry.cc
    LINKS otolith_ingest otolith_mapper)
  target_compile_options(otolith_mapper_test_support PRIVATE -O1)
  set(mapper_libraries otolith_mapping otolith_mapper_map otolith_mapper_recognition
    otolith_mapper_optimization otolith_mapper)
  otolith_test(unit/mapper otolith_estimator_mapping otolith_mapper_test_support
    FIRST ${mapper_libraries})
  otolith_program(otolith-map-benchmark SOURCES benchmarks/map.cc
    LINKS otolith_mapper_test_support otolith_test_support benchmark::benchmark)
  add_dependencies(otolith-map-benchmark otolith)
  add_dependencies(benchmarks otolith-map-benchmark)
  link_libraries_first(otolith-map-benchmark ${mapper_libraries})
endif()

# tests/fuzz/run.sh builds this with Clang. The target is here for the linter.
add_library(otolith_fuzz OBJECT fuzz/fuzz.cc)
target_link_libraries(otolith_fuzz PRIVATE otolith_estimator_api otolith_ingest_live)
