cmake_minimum_required(VERSION 3.25)
project(otolith VERSION 0.1.0 LANGUAGES C CXX)

option(OTOLITH_TESTS "Define the test and benchmark targets" ON)
option(OTOLITH_WERROR "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

add_subdirectory(proto)
add_subdirectory(common)
add_subdirectory(services/ingest)
add_subdirectory(services/tracker)
add_subdirectory(services/estimator)
add_subdirectory(tools/check)
add_subdirectory(clients)

include(cmake/install.cmake)
if(PROJECT_IS_TOP_LEVEL)
  include(cmake/package.cmake)
endif()

if(OTOLITH_TESTS)
  enable_testing()
  add_subdirectory(tests EXCLUDE_FROM_ALL)
endif()
