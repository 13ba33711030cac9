# Built from the repository's root: docker build -f docker/Dockerfile .
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/oicycle \
    && /opt/oicycle/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11-slim-bookworm
# rasterio's wheel needs this library, which the slim image lacks.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
RUN useradd --create-home --uid 1000 oicycle && install -d -o oicycle -g oicycle /data /var/cache/oicycle
COPY --from=build /opt/oicycle /opt/oicycle
COPY deployments/prefect.yaml docker/oicycle.toml /etc/oicycle/
ENV PATH=/opt/oicycle/bin:$PATH
ENV NUMBA_CACHE_DIR=/var/cache/oicycle
USER 1000
# Compile now. On another kind of processor, a container compiles once more.
RUN oicycle demo --direct --store /tmp/demo && rm -r /tmp/demo
WORKDIR /data
CMD ["oicycle", "--help"]
