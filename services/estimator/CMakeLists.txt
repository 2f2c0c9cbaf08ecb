otolith_library(otolith_estimator_algebra
  SOURCES
    imu/preintegration.cc
    factors/fix_factor.cc factors/imu_factor.cc factors/landmark_point.cc factors/prior.cc
    factors/reprojection_factor.cc factors/rest_factor.cc factors/timed_reprojection_factor.cc
    factors/variables.cc
    solver/ceres_solver.cc solver/normal_equations.cc
    solver/pose_manifold.cc solver/problem.cc solver/solver.cc solver/structured_solver.cc
    marginalization/marginalize.cc marginalization/schur.cc marginalization/square_root.cc
  LINKS otolith_common Ceres::ceres)
set_source_files_properties(factors/reprojection_factor.cc solver/normal_equations.cc
  PROPERTIES COMPILE_OPTIONS -O3)

otolith_library(otolith_estimator_window
  SOURCES
    window/calibration.cc window/estimate.cc window/fixes.cc window/follow.cc window/gauge.cc
    window/georeference_fit.cc window/keyframes.cc window/landmarks.cc window/outliers.cc
    window/policy.cc window/rest.cc window/retire.cc window/sliding_window.cc window/solution.cc
    window/window.cc window/window_factors.cc
  LINKS otolith_estimator_algebra)

otolith_library(otolith_estimator
  SOURCES
    initialization/camera_rotation.cc initialization/gnss_initializer.cc
    initialization/imu_alignment.cc initialization/initializer.cc
    initialization/mono_initializer.cc initialization/start.cc
    initialization/stereo_initializer.cc initialization/structure_from_motion.cc
    initialization/visual_odometry.cc
    estimator.cc measurements.cc
  LINKS otolith_estimator_window)

otolith_library(otolith_estimator_api
  SOURCES
    api/checkpoint.cc api/estimator_service.cc api/messages.cc api/prior_export.cc
    api/prior_import.cc api/session.cc api/state_store.cc api/status_board.cc api/window_import.cc
  LINKS otolith_estimator otolith_runtime otolith_rpc PkgConfig::deflate)

otolith_program(otolith-estimator
  SOURCES main.cc checkpointer.cc estimator_stage.cc trajectory_file.cc
  LINKS otolith_estimator_api ${GRPC_REFLECTION_LIBRARY})
