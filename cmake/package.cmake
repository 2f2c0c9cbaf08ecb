# A Debian package for each component of install.cmake, so that a robot needs no compiler.
set(CPACK_GENERATOR DEB)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_PACKAGE_CONTACT "The Otolith project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Visual-inertial odometry as a service")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMPRESSION_TYPE zstd)

set(CPACK_DEBIAN_RUNTIME_PACKAGE_NAME otolith)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SECTION science)
set(CPACK_DEBIAN_RUNTIME_DESCRIPTION
  "Fuses cameras, an IMU, GNSS and an INS, and serves the pose over gRPC.")
configure_file(cmake/package-depends.cmake.in ${staging}/package-depends.cmake @ONLY)
set(CPACK_PROJECT_CONFIG_FILE ${staging}/package-depends.cmake)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_CONTROL_EXTRA
  ${PROJECT_SOURCE_DIR}/deploy/debian/postinst ${PROJECT_SOURCE_DIR}/deploy/debian/prerm)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SUGGESTS "libotolith-dev, otolith-mapper")

set(CPACK_DEBIAN_MAPPER_PACKAGE_NAME otolith-mapper)
set(CPACK_DEBIAN_MAPPER_PACKAGE_SECTION science)
set(CPACK_DEBIAN_MAPPER_DESCRIPTION
  "The mapper: closes loops, saves a map, and finds the robot in it.")

set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libotolith-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION
  "The C++ client: headers, static libraries and the CMake package.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS "libgrpc++-dev, libprotobuf-dev, pkgconf")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_RECOMMENDS "otolith (= ${PROJECT_VERSION})")

include(CPack)
