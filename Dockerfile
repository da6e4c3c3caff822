ARG BUILD_IMAGE=rust:1.95-slim-bookworm
ARG RUN_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY Cargo.toml Cargo.lock build.rs README.md ./
COPY benches benches
COPY docs docs
COPY engine engine
COPY migrations migrations
COPY static static
COPY src src
RUN cargo build --release --locked

FROM ${RUN_IMAGE}
# The certificates are for a broker with a publicly signed one.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home beamlab \
    && install -d -o beamlab -g beamlab /data
COPY --from=build /src/target/release/beamlab /usr/local/bin/beamlab
USER 10001
WORKDIR /data
VOLUME /data
ENV BEAMLAB_LISTEN=0.0.0.0:8080 BEAMLAB_DB=/data/beamlab.db
EXPOSE 8080
ENTRYPOINT ["beamlab"]
CMD ["serve"]
