# The page and the report's style are built into the program, which so runs from any folder.
file(GLOB assets CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} page/* report/*.css)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
foreach(asset IN LISTS assets)
  file(READ ${asset} text)
  string(APPEND asset_rows "      {\"${asset}\", R\"asset(${text})asset\"},\n")
endforeach()
configure_file(assets.cc.in assets.cc @ONLY)
otolith_library(otolith_assets SOURCES ${CMAKE_CURRENT_BINARY_DIR}/assets.cc)

otolith_library(otolith_viewer
  SOURCES board.cc change.cc follower.cc http_server.cc map_follower.cc site.cc trail.cc
  LINKS otolith_assets otolith_client otolith_runtime PkgConfig::httplib)

otolith_library(otolith_report
  SOURCES ../cli/evaluation.cc report/chart.cc report/course.cc report/facts.cc
          report/map_charts.cc report/report.cc
  LINKS otolith_assets otolith_transport)
