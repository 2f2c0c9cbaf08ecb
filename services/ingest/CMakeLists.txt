otolith_library(otolith_ingest
  SOURCES
    calibration/euroc_calibration.cc
    simulator/flight.cc simulator/renderer.cc simulator/scene.cc simulator/simulated_imu.cc
    simulator/simulator.cc simulator/texture.cc
    sources/euroc_source.cc sources/euroc_writer.cc sources/image_file.cc sources/skip_log.cc
    replay.cc
  LINKS otolith_common PkgConfig::spng PkgConfig::turbojpeg)

otolith_program(otolith-ingest SOURCES main.cc link_sink.cc LINKS otolith_ingest otolith_runtime)
