otolith_library(otolith_estimator_algebra
  SOURCES
    sensors/imu/preintegration.cc
    sensors/gnss/fix_factor.cc sensors/imu/imu_factor.cc sensors/camera/landmark_point.cc graph/prior.cc
    sensors/camera/reprojection_factor.cc sensors/imu/zero_velocity_factor.cc sensors/camera/timed_reprojection_factor.cc
    graph/variables.cc
    solver/ceres_solver.cc solver/normal_equations.cc
    solver/pose_manifold.cc solver/problem.cc solver/solver.cc solver/structured_solver.cc
    marginalization/marginalize.cc marginalization/schur.cc marginalization/square_root.cc
  LINKS otolith_common Ceres::ceres)
set_source_files_properties(sensors/camera/reprojection_factor.cc solver/normal_equations.cc
  PROPERTIES COMPILE_OPTIONS -O3)

otolith_library(otolith_estimator_window
  SOURCES
    sensors/camera/calibration.cc window/estimate.cc sensors/gnss/gnss.cc window/pose_only_update.cc graph/gauge.cc
    sensors/gnss/georeference_fit.cc sensors/camera/keyframes.cc sensors/camera/landmarks.cc sensors/camera/outliers.cc
    window/policy.cc sensors/imu/imu.cc window/marginalization.cc window/sliding_window.cc window/solution.cc
    window/window.cc window/window_factors.cc
  LINKS otolith_estimator_algebra)

otolith_library(otolith_estimator
  SOURCES
    initialization/camera_rotation.cc initialization/gnss_initializer.cc
    initialization/imu_alignment.cc initialization/initializer.cc
    initialization/mono_initializer.cc initialization/start.cc
    initialization/stereo_initializer.cc initialization/structure_from_motion.cc
    initialization/visual_odometry.cc
    estimator.cc sensors/gnss/fix_screen.cc
  LINKS otolith_estimator_window)

otolith_library(otolith_estimator_api
  SOURCES
    session/checkpoint.cc api/estimator_service.cc api/messages.cc api/prior_export.cc
    api/prior_import.cc session/session.cc session/state_store.cc session/status_board.cc api/window_import.cc
  LINKS otolith_estimator otolith_runtime otolith_rpc PkgConfig::deflate)

otolith_program(otolith-estimator
  SOURCES main.cc session/checkpointer.cc estimator_stage.cc session/trajectory_file.cc
  LINKS otolith_estimator_api ${GRPC_REFLECTION_LIBRARY})
