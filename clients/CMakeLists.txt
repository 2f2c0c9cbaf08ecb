otolith_library(otolith_client
  SOURCES cpp/client.cc cpp/credentials.cc cpp/state_stream.cc ../common/runtime/address.cc
  LINKS otolith_rpc otolith_health_rpc)
# The client is installed without `common`. As an object of its own, this file is linked only once
# into a program that has both.
set_source_files_properties(../common/runtime/address.cc DIRECTORY . ../common
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_subdirectory(viewer)

otolith_library(otolith_cli
  SOURCES
    cli/describe.cc cli/map_commands.cc cli/pipeline.cc cli/prior_analysis.cc
    cli/prior_commands.cc cli/progress.cc cli/run_command.cc cli/run_folder.cc
    cli/server_commands.cc cli/tool_commands.cc cli/watchdog.cc
  LINKS otolith_client otolith_report otolith_runtime otolith_viewer)

otolith_program(otolith SOURCES cli/main.cc viewer/view_command.cc
  LINKS otolith_cli otolith_python_program)
add_dependencies(otolith otolith-ingest otolith-tracker otolith-estimator otolith-check)
if(OTOLITH_MAPPER)
  add_dependencies(otolith otolith-mapper)
endif()
