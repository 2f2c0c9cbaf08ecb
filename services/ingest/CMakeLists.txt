otolith_library(otolith_ingest
  SOURCES
    calibration/euroc_calibration.cc
    simulator/flight.cc simulator/renderer.cc simulator/scene.cc simulator/simulated_imu.cc
    simulator/simulator.cc simulator/texture.cc
    sources/euroc_source.cc sources/euroc_writer.cc sources/image_file.cc sources/skip_log.cc
    replay.cc
  LINKS otolith_common PkgConfig::spng PkgConfig::turbojpeg)
# The demo renders in real time only if these loops are vectorized.
set_source_files_properties(simulator/renderer.cc simulator/scene.cc simulator/texture.cc
  PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")

otolith_program(otolith-ingest SOURCES main.cc link_sink.cc LINKS otolith_ingest otolith_runtime)
