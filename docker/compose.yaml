name: oicycle

x-oicycle: &oicycle
  image: oicycle:local
  pull_policy: never
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

x-client: &client
  PREFECT_API_URL: http://server:4200/api
  PREFECT_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?set it in docker/.env}
  PREFECT_SERVER_ANALYTICS_ENABLED: "false"

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 30

  server:
    <<: *oicycle
    build: {context: .., dockerfile: docker/Dockerfile}
    pull_policy: build
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?set it in docker/.env}@postgres:5432/prefect
      PREFECT_SERVER_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?set it in docker/.env}
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_UI_STATIC_DIRECTORY: /tmp/prefect-ui
      PREFECT_SERVER_ANALYTICS_ENABLED: "false"
      PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED: events,flow_runs
    ports: ["127.0.0.1:4200:4200"]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 60

  deploy:
    <<: *oicycle
    restart: "no"
    command:
      - sh
      - -ec
      - >-
        prefect work-pool create oicycle --type process --overwrite;
        prefect --no-prompt deploy --all --prefect-file /etc/oicycle/prefect.yaml
    environment:
      <<: *client
      OICYCLE_WORK_DIR: /data
    depends_on:
      server: {condition: service_healthy}

  worker:
    <<: *oicycle
    command: [prefect, worker, start, --pool, oicycle, --type, process, --limit, "4"]
    environment:
      <<: *client
      OICYCLE_CONFIG: /etc/oicycle/oicycle.toml
    volumes:
      - data:/data
      - ./inbox:/inbox:ro
      - ./oicycle.toml:/etc/oicycle/oicycle.toml:ro
    depends_on:
      deploy: {condition: service_completed_successfully}
      dask-worker: {condition: service_started}

  # Dask has no password, so it publishes no port. Its workers need no files.
  dask-scheduler:
    <<: *oicycle
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    depends_on: [server]  # which builds the image

  dask-worker:
    <<: *oicycle
    command: [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "1", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    deploy: {replicas: 2}
    depends_on: [dask-scheduler]

volumes:
  database:
  data:
