# Holds a replay back until a test lets it go on.
services:
  estimator:
    entrypoint: [otolith-compose, estimator, --paused]
