# For all services. docs/settings.md lists the keys.
estimator.calibrate_time_offset: true
