# As the last two stages of deploy/Dockerfile, but with the host's programs.
FROM otolith-test:mapper-runtime AS mapper
COPY bin/otolith-compose bin/otolith otolith-mapper /usr/local/bin/

FROM otolith-test:runtime
COPY --from=otolith-test:feeder /feeder/ /usr/local/
COPY bin/ /usr/local/bin/
