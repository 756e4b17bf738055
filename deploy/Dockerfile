# Untested: no container engine has built or run this file. See docs/install.md.
#   docker build -f deploy/Dockerfile -t nearside .
FROM debian:12-slim AS build
COPY . /source
RUN cp "$(/source/deploy/package)" /nearside.deb

FROM debian:12-slim
COPY --from=build /nearside.deb /tmp/
RUN apt-get update \
    && apt-get install -y --no-install-recommends /tmp/nearside.deb \
    && rm -rf /tmp/nearside.deb /var/lib/apt/lists/*
USER 65534:65534
EXPOSE 8080 8081
ENTRYPOINT ["nearside"]
# Without NEARSIDE_ADMIN_TOKEN it refuses to start, since the admin listener is not on loopback.
CMD ["serve", "--config", "/etc/nearside/nearside.yaml", "--listen", "0.0.0.0:8080", "--admin", "0.0.0.0:8081"]
