# Builds deploy/Dockerfile only as far as one stage.
services:
  estimator:
    build:
      target: ${STAGE}
