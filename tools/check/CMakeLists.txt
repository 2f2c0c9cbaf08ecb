otolith_library(otolith_check
  SOURCES accelerometer_check.cc camera_checks.cc evidence.cc gyro_check.cc gyro_fit.cc inspection.cc
          report.cc stereo_check.cc visual_turns.cc wheel_check.cc
  LINKS otolith_ingest otolith_tracker)

otolith_program(otolith-check SOURCES main.cc LINKS otolith_check otolith_ingest_live)
