# The last stage is the image `otolith`. tests/compose builds on the others, by their names.
ARG BASE_IMAGE=debian:bookworm-slim

# The image `otolith-keys`, which only docker-compose.yml uses.
FROM ${BASE_IMAGE} AS keys
COPY deploy/compose-keys.sh /usr/local/bin/
CMD ["compose-keys.sh"]

# All that the programs need of Debian.
FROM ${BASE_IMAGE} AS runtime
COPY deploy/install-packages.sh deploy/packages.txt /usr/local/share/otolith/
RUN /usr/local/share/otolith/install-packages.sh runtime feeder-runtime && rm -rf /var/lib/apt/lists/*
# /out is open to all, so that a container may run as whichever user can read its recording.
RUN useradd --uid 10001 --no-create-home otolith && install -d -m 0777 /out
USER 10001
EXPOSE 50051
CMD ["otolith", "--help"]

FROM runtime AS mapper-runtime
USER root
RUN /usr/local/share/otolith/install-packages.sh mapper-runtime && rm -rf /var/lib/apt/lists/*
USER 10001

FROM runtime AS feeder
USER root
RUN /usr/local/share/otolith/install-packages.sh feeder
WORKDIR /source
COPY deploy/make-feeder.sh deploy/
COPY proto proto
COPY clients/python clients/python
# Only bags need it, and so a machine that cannot reach PyPI gets all else.
RUN mkdir /feeder && deploy/make-feeder.sh /feeder || echo "This image will not read bags." >&2

FROM runtime AS configured
USER root
RUN /usr/local/share/otolith/install-packages.sh build mapper-build
WORKDIR /source
# Only what the programs are built from, so that no other change compiles them again.
COPY CMakeLists.txt CMakePresets.json ./
COPY cmake cmake
COPY proto proto
COPY common common
COPY services services
COPY tools tools
COPY clients/CMakeLists.txt clients/
COPY clients/cli clients/cli
COPY clients/cpp clients/cpp
COPY clients/viewer clients/viewer
RUN cmake --preset image

FROM configured AS build
# A job for each core: Ninja's default is more, and each compiler needs about 1 GB.
RUN cmake --build build --parallel "$(nproc)" && strip build/bin/* && mv build/bin/otolith-mapper .

# The image `otolith-mapper`. It has `otolith` for the health check and the commands on a map.
FROM mapper-runtime AS mapper
COPY deploy/compose-service.sh /usr/local/bin/otolith-compose
COPY --from=build /source/build/bin/otolith /source/otolith-mapper /usr/local/bin/
CMD ["otolith-mapper", "--help"]

FROM runtime
COPY --from=feeder /feeder/ /usr/local/
COPY deploy/compose-service.sh /usr/local/bin/otolith-compose
COPY --from=build /source/build/bin/ /usr/local/bin/
