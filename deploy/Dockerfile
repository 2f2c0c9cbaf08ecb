ARG BASE_IMAGE=debian:bookworm-slim

# All of the image but the programs. tests/compose builds on this stage and the next, by their names.
FROM ${BASE_IMAGE} AS runtime
COPY deploy/install-packages.sh deploy/packages.txt /usr/local/share/otolith/
RUN /usr/local/share/otolith/install-packages.sh runtime && rm -rf /var/lib/apt/lists/*
# /out is open to all, so that a container may run as whichever user can read its recording.
RUN useradd --uid 10001 --no-create-home otolith && install -d -m 0777 /out
USER 10001
EXPOSE 50051
CMD ["otolith", "--help"]

FROM runtime AS configured
USER root
RUN /usr/local/share/otolith/install-packages.sh build
WORKDIR /source
COPY . .
RUN cmake --preset image

FROM configured AS build
# A job for each core: Ninja's default is more, and each compiler needs about 1 GB.
RUN cmake --build build --parallel "$(nproc)" && strip build/bin/*

FROM runtime
COPY --from=build /source/build/bin/ /usr/local/bin/
