otolith_library(otolith_client
  SOURCES cpp/client.cc cpp/credentials.cc
  LINKS otolith_rpc otolith_health_rpc)

add_subdirectory(viewer)

otolith_library(otolith_cli
  SOURCES
    cli/describe.cc cli/pipeline.cc cli/prior_analysis.cc
    cli/prior_commands.cc cli/progress.cc cli/run_command.cc cli/run_folder.cc
    cli/server_commands.cc cli/tool_commands.cc
  LINKS otolith_client otolith_report otolith_runtime otolith_viewer)

otolith_program(otolith SOURCES cli/main.cc viewer/view_command.cc LINKS otolith_cli)
add_dependencies(otolith otolith-ingest otolith-tracker otolith-estimator otolith-check)
