# What `cmake --install` installs, in three components: `runtime` to run the odometry, `mapper`,
# which alone needs OpenCV, and `development` to build against the C++ client.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(proto_dir ${CMAKE_INSTALL_DATADIR}/otolith/proto)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/otolith)
set(staging ${PROJECT_BINARY_DIR}/staging)

# With their man pages and completions. The programs share one folder, because `otolith` looks for
# the others beside itself.
function(install_programs component component_programs)
  install(TARGETS ${component_programs} COMPONENT ${component})
  configure_file(cmake/install-man-pages.cmake.in ${staging}/man-pages-${component}.cmake @ONLY)
  install(SCRIPT ${staging}/man-pages-${component}.cmake COMPONENT ${component})
  # Bash and fish load the file that has the command's name.
  foreach(program IN LISTS component_programs)
    install(FILES deploy/completions/otolith.bash RENAME ${program}
      DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions COMPONENT ${component})
    install(FILES deploy/completions/otolith.fish RENAME ${program}.fish
      DESTINATION ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d COMPONENT ${component})
  endforeach()
endfunction()

set(programs otolith otolith-ingest otolith-tracker otolith-estimator otolith-check)
install_programs(runtime "${programs}")
if(OTOLITH_MAPPER)
  install_programs(mapper otolith-mapper)
  install(FILES deploy/copyright DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/otolith-mapper
    COMPONENT mapper)
endif()
install(DIRECTORY proto/otolith DESTINATION ${proto_dir} COMPONENT runtime)

# `make feeder` makes these. The programs look for the folder in ../lib, whatever the architecture.
install(PROGRAMS ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/otolith-bag
  ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/otolith-mavlink TYPE BIN COMPONENT runtime OPTIONAL)
install(DIRECTORY ${PROJECT_BINARY_DIR}/lib/otolith DESTINATION ${CMAKE_INSTALL_BINDIR}/../lib
  COMPONENT runtime OPTIONAL)

configure_file(cmake/install-manual.cmake.in ${staging}/install-manual.cmake @ONLY)
install(SCRIPT ${staging}/install-manual.cmake COMPONENT runtime)
install(FILES deploy/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT runtime)
install(FILES deploy/copyright DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/libotolith-dev
  COMPONENT development)

# systemd looks in lib, whatever the architecture.
install(FILES deploy/systemd/otolith.service DESTINATION lib/systemd/system COMPONENT runtime)
install(FILES deploy/systemd/sysusers.conf RENAME otolith.conf DESTINATION lib/sysusers.d
  COMPONENT runtime)
install(FILES deploy/systemd/service.env DESTINATION ${CMAKE_INSTALL_DATADIR}/otolith
  COMPONENT runtime)

install(FILES deploy/completions/otolith.zsh RENAME _otolith
  DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions COMPONENT runtime)

# Each otolith_NAME is otolith::NAME, both here and once installed.
foreach(name client messages rpc input_rpc health_rpc)
  add_library(otolith::${name} ALIAS otolith_${name})
  # Position-independent, since users link them into shared libraries such as ROS components.
  set_target_properties(otolith_${name} PROPERTIES EXPORT_NAME ${name} POSITION_INDEPENDENT_CODE ON)
  target_compile_features(otolith_${name} INTERFACE cxx_std_17)
  install(TARGETS otolith_${name} EXPORT otolith-targets COMPONENT development
    INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endforeach()

# Users write <otolith/client.h>. In the build tree that is the source's own file, so that a program
# may include it by both names.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/clients/cpp ${PROJECT_BINARY_DIR}/include/otolith SYMBOLIC)
target_include_directories(otolith_client INTERFACE $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>)

# Installed, the headers have no source tree around them, and include each other as users do.
file(GLOB headers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/clients/cpp/*.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${headers})
foreach(header IN LISTS headers)
  cmake_path(GET header FILENAME name)
  file(READ ${header} text)
  string(REPLACE "#include \"clients/cpp/" "#include \"otolith/" text "${text}")
  file(WRITE ${staging}/${name} "${text}")
  install(FILES ${staging}/${name}
    DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/otolith COMPONENT development)
endforeach()
install(DIRECTORY ${PROJECT_BINARY_DIR}/generated/otolith
  DESTINATION ${CMAKE_INSTALL_INCLUDEDIR} COMPONENT development FILES_MATCHING PATTERN "*.h")

configure_package_config_file(cmake/otolith-config.cmake.in ${staging}/otolith-config.cmake
  INSTALL_DESTINATION ${config_dir} PATH_VARS proto_dir)
# A program written against a release keeps working with every later one.
write_basic_package_version_file(${staging}/otolith-config-version.cmake
  COMPATIBILITY AnyNewerVersion)
install(FILES ${staging}/otolith-config.cmake ${staging}/otolith-config-version.cmake
  DESTINATION ${config_dir} COMPONENT development)
install(EXPORT otolith-targets NAMESPACE otolith:: DESTINATION ${config_dir} COMPONENT development)
