# Shows that deploy/Dockerfile's build lacks no file, header or library. With -E that build finds its
# inputs, generates code and preprocesses each source, but neither compiles nor links.
FROM otolith-test:configured
RUN cmake -B build -DCMAKE_CXX_FLAGS=-E >/dev/null && \
    if ! cmake --build build --parallel "$(nproc)" >build.log; then \
      grep -v 'linking not done' build.log; exit 1; \
    fi && \
    rm -r build
