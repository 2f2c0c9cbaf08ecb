# A project from outside Otolith, which run.sh builds against the installed client.
cmake_minimum_required(VERSION 3.16)
project(follow_pose LANGUAGES CXX)

find_package(otolith 0.1 REQUIRED)
if(NOT EXISTS "${otolith_PROTO_DIR}/otolith/v1/estimator.proto")
  message(FATAL_ERROR "The protos are not in '${otolith_PROTO_DIR}'")
endif()

# A shared library, as a ROS component is, links only if the client is position-independent.
add_library(follow SHARED follow.cc)
target_link_libraries(follow PRIVATE otolith::client)

add_executable(follow-pose main.cc)
target_link_libraries(follow-pose PRIVATE follow)
