otolith_library(otolith_ingest
  SOURCES
    calibration/basalt.cc calibration/blank_calibration.cc calibration/calibration_files.cc
    calibration/camera_info.cc calibration/euroc_calibration.cc calibration/given_calibration.cc
    calibration/kalibr.cc calibration/keys.cc calibration/kitti.cc calibration/masks.cc
    calibration/okvis.cc calibration/openvins.cc calibration/orb_slam.cc
    calibration/sensor_values.cc calibration/vins.cc calibration/yaml_sensors.cc
    simulator/flight.cc simulator/renderer.cc simulator/scene.cc simulator/simulated_fixes.cc
    simulator/simulated_imu.cc simulator/simulated_rig.cc simulator/simulated_wheels.cc
    simulator/simulator.cc simulator/texture.cc
    sources/euroc_source.cc sources/euroc_writer.cc sources/fix_table.cc sources/frame_reader.cc
    sources/frame_ticks.cc sources/grey_png.cc sources/image_file.cc sources/imu_table.cc
    sources/jpeg_repair.cc sources/kitti_raw_source.cc
    sources/kitti_source.cc sources/raw_pixels.cc sources/skip_log.cc sources/table_source.cc
    sources/wheel_table.cc
    sources/gyroflow_log.cc
    stamps/imu_clock.cc stamps/repeat_filter.cc stamps/steady_clock.cc
    open_source.cc replay.cc survey.cc
  LINKS otolith_common PkgConfig::deflate PkgConfig::spng PkgConfig::turbojpeg)
# The demo renders in real time only if its loops are vectorized, and the pixel loops gain too.
set_source_files_properties(simulator/renderer.cc simulator/scene.cc simulator/texture.cc
  sources/grey_png.cc sources/raw_pixels.cc PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")

otolith_library(otolith_ingest_live
  SOURCES
    live/bag_feeder.cc live/fed_calibration.cc live/image_waiter.cc live/input_service.cc
    live/intake.cc live/live_source.cc live/recorder.cc live/sequencer.cc live/video_tables.cc
    fingerprint.cc link_sink.cc
  LINKS otolith_ingest otolith_input_rpc otolith_python_program otolith_runtime)

otolith_program(otolith-ingest SOURCES main.cc LINKS otolith_ingest_live)
