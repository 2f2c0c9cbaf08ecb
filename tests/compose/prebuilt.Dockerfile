# As the last stage of deploy/Dockerfile, but with the host's programs.
FROM otolith-test:runtime
COPY --from=otolith-test:feeder /feeder/ /usr/local/
COPY bin/ /usr/local/bin/
