# For all services. docs/settings.md lists the keys.
estimator.history_s: 120
