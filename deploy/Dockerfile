# From the repository's root: docker build -f deploy/Dockerfile -t alibi .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY Cargo.toml Cargo.lock build.rs README.md ./
COPY benches benches
COPY config config
COPY proto proto
COPY src src
RUN cargo build --release --locked --bin alibi

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates zlib1g && rm -rf /var/lib/apt/lists/*
COPY --from=build /source/target/release/alibi /usr/local/bin/alibi
USER 10001:10001
EXPOSE 8080
ENTRYPOINT ["alibi"]
CMD ["run"]
