# OpenCV's own CMake files come only with all of its modules.
find_path(OPENCV_INCLUDE_DIR opencv2/calib3d.hpp PATH_SUFFIXES opencv4 REQUIRED)
add_library(otolith_opencv INTERFACE)
target_include_directories(otolith_opencv SYSTEM INTERFACE ${OPENCV_INCLUDE_DIR})
foreach(module calib3d features2d imgproc core)
  find_library(OPENCV_${module}_LIBRARY opencv_${module} REQUIRED)
  target_link_libraries(otolith_opencv INTERFACE ${OPENCV_${module}_LIBRARY})
endforeach()
pkg_check_modules(sqlite REQUIRED IMPORTED_TARGET sqlite3)

otolith_library(otolith_mapper_map
  SOURCES
    map/culling.cc map/drift.cc map/map.cc
    storage/database.cc storage/map_file.cc storage/point_cloud.cc storage/records.cc
  LINKS otolith_mapping PkgConfig::deflate PkgConfig::sqlite)

otolith_library(otolith_mapper_recognition
  SOURCES
    recognition/confirmation.cc recognition/place.cc recognition/place_index.cc
    recognition/recognizer.cc recognition/resection.cc recognition/view.cc
  LINKS otolith_mapper_map otolith_opencv)

otolith_library(otolith_mapper_optimization
  SOURCES optimization/bundle_adjustment.cc optimization/factors.cc optimization/pose_graph.cc
  LINKS otolith_mapper_map Ceres::ceres)

otolith_library(otolith_mapper
  SOURCES course.cc mapper.cc messages.cc
  LINKS otolith_mapper_optimization otolith_mapper_recognition)

otolith_program(otolith-mapper
  SOURCES file_commands.cc main.cc mapper_stage.cc outputs.cc update_queue.cc
  LINKS otolith_mapper otolith_runtime)
