otolith_library(otolith_estimator_algebra
  SOURCES
    graph/calibration.cc graph/gauge.cc graph/graph.cc graph/prior.cc graph/variables.cc
    solver/ceres_solver.cc solver/normal_equations.cc solver/problem.cc
    solver/solver.cc solver/structured_solver.cc
    marginalization/marginalize.cc marginalization/schur.cc marginalization/square_root.cc
  LINKS otolith_common absl::inlined_vector Ceres::ceres)

otolith_library(otolith_estimator_sensors
  SOURCES
    sensors/saved.cc sensors/sensor.cc
    sensors/camera/calibration.cc sensors/camera/calibration_report.cc sensors/camera/cameras.cc
    sensors/camera/factors.cc sensors/camera/outliers.cc sensors/camera/pixel_noise.cc
    sensors/camera/reprojection_factor.cc sensors/camera/saved.cc sensors/camera/triangulation.cc
    sensors/camera/visual_map.cc
    sensors/gnss/fix_factor.cc sensors/gnss/fix_screen.cc sensors/gnss/georeference_fit.cc
    sensors/gnss/gnss.cc sensors/gnss/saved.cc sensors/gnss/travel_axis.cc
    sensors/imu/axes.cc sensors/imu/imu.cc sensors/imu/imu_factor.cc sensors/imu/noise.cc
    sensors/imu/preintegration.cc
    sensors/wheel/saved.cc sensors/wheel/wheel.cc sensors/wheel/wheel_factor.cc
  LINKS otolith_estimator_algebra otolith_transport)
set_source_files_properties(sensors/camera/reprojection_factor.cc solver/normal_equations.cc
  PROPERTIES COMPILE_OPTIONS -O3)

otolith_library(otolith_estimator
  SOURCES
    window/estimate.cc window/marginalization.cc window/policy.cc window/pose_only_update.cc
    window/review.cc window/window.cc
    initialization/gnss_hypothesis.cc initialization/gnss_initializer.cc
    initialization/imu_alignment.cc initialization/initializer.cc
    initialization/mono_initializer.cc initialization/rest_initializer.cc initialization/start.cc
    initialization/stereo_initializer.cc initialization/structure_from_motion.cc
    initialization/turn_aligner.cc initialization/visual_odometry.cc
    estimator.cc loss.cc realignment.cc
  LINKS otolith_estimator_sensors)

otolith_library(otolith_estimator_api
  SOURCES
    api/estimator_service.cc api/messages.cc api/prior_export.cc api/prior_import.cc
    api/visible_prior.cc
    session/checkpoint_file.cc session/checkpointer.cc session/control_keeper.cc
    session/session.cc session/state_store.cc session/status_board.cc
  LINKS otolith_estimator otolith_runtime otolith_rpc PkgConfig::deflate)

otolith_library(otolith_estimator_mapping
  SOURCES mapping/keyframe_exporter.cc mapping/mapper_links.cc
  LINKS otolith_estimator_api otolith_mapping)

otolith_program(otolith-estimator
  SOURCES main.cc estimator_stage.cc session/trajectory_file.cc
  LINKS otolith_estimator_mapping ${GRPC_REFLECTION_LIBRARY})
