otolith_library(otolith_ingest
  SOURCES
    calibration/calibration_files.cc calibration/euroc_calibration.cc calibration/yaml_sensors.cc
    simulator/flight.cc simulator/renderer.cc simulator/scene.cc simulator/simulated_fixes.cc
    simulator/simulated_imu.cc simulator/simulated_rig.cc simulator/simulator.cc
    simulator/texture.cc
    sources/euroc_source.cc sources/euroc_writer.cc sources/fix_table.cc sources/frame_reader.cc
    sources/grey_png.cc sources/image_file.cc sources/kitti_source.cc sources/skip_log.cc
    open_source.cc replay.cc
  LINKS otolith_common PkgConfig::deflate PkgConfig::spng PkgConfig::turbojpeg)
# The demo renders in real time only if its loops are vectorized, and the PNG filters gain too.
set_source_files_properties(simulator/renderer.cc simulator/scene.cc simulator/texture.cc
  sources/grey_png.cc PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")

otolith_program(otolith-ingest SOURCES main.cc link_sink.cc LINKS otolith_ingest otolith_runtime)
