otolith_library(otolith_common
  SOURCES
    camera/adjustable_lens.cc camera/equidistant.cc camera/extended_unified.cc
    camera/field_of_view.cc camera/lens.cc camera/lens_description.cc camera/pinhole_radtan.cc
    camera/shifted_sphere.cc
    config/settings.cc
    files/bag_layout.cc files/camchain.cc files/cells.cc files/column_names.cc files/dialects.cc
    files/kitti_layout.cc files/line_reader.cc files/read_file.cc files/spelling.cc files/stamps.cc
    files/table_reader.cc files/trajectory.cc files/write_file.cc files/yaml_file.cc
    geometry/geodesy.cc geometry/linear_algebra.cc geometry/relative_pose.cc geometry/rotation.cc
    geometry/triangulation.cc
    runtime/effort.cc
    sensors/imu.cc sensors/mask.cc sensors/reading.cc sensors/rig.cc
  LINKS Eigen3::Eigen fmt::fmt PkgConfig::geographic yaml-cpp Threads::Threads)

otolith_library(otolith_transport
  SOURCES
    transport/address_family.cc transport/handshake_watch.cc
    transport/link_receiver.cc transport/link_sender.cc transport/link_socket.cc
    wire/geometry.cc wire/json.cc wire/pipeline.cc wire/prior_file.cc wire/rig_details.cc
    wire/sensors.cc
  LINKS otolith_common otolith_messages PkgConfig::zmq spdlog::spdlog)

otolith_library(otolith_mapping
  SOURCES mapping/keyframes.cc mapping/uncertain_pose.cc wire/mapping.cc
  LINKS otolith_transport otolith_mapping_messages)

otolith_library(otolith_runtime
  SOURCES
    runtime/address.cc runtime/child_process.cc runtime/command_help.cc runtime/command_line.cc
    runtime/grpc_server.cc runtime/monitor.cc runtime/program.cc runtime/service.cc
    security/access.cc security/keys.cc security/make_keys.cc
  LINKS otolith_transport CLI11::CLI11 spdlog::spdlog PkgConfig::crypto PkgConfig::grpc
        PkgConfig::httplib PkgConfig::prometheus)
target_compile_definitions(otolith_runtime PRIVATE OTOLITH_VERSION="${PROJECT_VERSION}")
# CLI11 is large, and runs once.
set_source_files_properties(runtime/command_line.cc PROPERTIES COMPILE_OPTIONS -O0)

otolith_library(otolith_python_program SOURCES runtime/python_program.cc LINKS otolith_runtime)
