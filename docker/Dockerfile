# Built from the repository's root: docker build -f docker/Dockerfile .
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/oicycle \
    && /opt/oicycle/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11-slim-bookworm
RUN useradd --create-home --uid 1000 oicycle && install -d -o oicycle -g oicycle /data
COPY --from=build /opt/oicycle /opt/oicycle
COPY deployments/prefect.yaml docker/oicycle.toml /etc/oicycle/
ENV PATH=/opt/oicycle/bin:$PATH
USER 1000
WORKDIR /data
CMD ["oicycle", "--help"]
