otolith_library(otolith_tracker
  SOURCES corners.cc epipolar_bias.cc feature_tracker.cc kernels.cc mask.cc patch.cc pyramid.cc stereo_matcher.cc
          tracker.cc
  LINKS otolith_common PkgConfig::highway)
# Highway compiles this file once for each instruction set, by including it again.
set_source_files_properties(kernels.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Every arm64 processor has NEON. Highway's choice at run time would also ask for AES, which a
# Raspberry Pi 4 lacks.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "aarch64")
  target_compile_definitions(otolith_tracker PUBLIC HWY_COMPILE_ONLY_STATIC)
endif()
# Their plain loops are written for the compiler's vectorizer.
target_compile_options(otolith_tracker PRIVATE -O3)

otolith_program(otolith-tracker SOURCES main.cc pair_watch.cc previewer.cc tracker_stage.cc
  LINKS otolith_tracker otolith_runtime PkgConfig::turbojpeg)
