ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS runtime
COPY deploy/install-packages.sh deploy/packages.txt /usr/local/share/otolith/
RUN /usr/local/share/otolith/install-packages.sh runtime && rm -rf /var/lib/apt/lists/*

FROM runtime AS build
RUN /usr/local/share/otolith/install-packages.sh build
WORKDIR /source
COPY . .
# A job for each core: Ninja's default is more, and each compiler needs about 1 GB.
RUN cmake --preset image && cmake --build build --parallel "$(nproc)" && strip build/bin/*

FROM runtime
# /out is open to all, so that a container may run as whichever user can read its recording.
RUN useradd --uid 10001 --no-create-home otolith && install -d -m 0777 /out
COPY --from=build /source/build/bin/ /usr/local/bin/
USER 10001
EXPOSE 50051
CMD ["otolith", "--help"]
