# The three deployments for a work pool; docs/operations.md has the commands.
# The worker needs oicycle installed, and OICYCLE_CONFIG set to the configuration's path.
name: oicycle
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $OICYCLE_WORK_DIR }}"

deployments:
  - name: hourly
    entrypoint: oi_flows.deployments.hourly
    work_pool: {name: oicycle}
    schedules:
      # The minute is cycle.cutoff_minutes of the configuration.
      - {cron: "20 * * * *", timezone: UTC, slug: cycles}
  - name: backfill
    entrypoint: oi_flows.deployments.backfill
    work_pool: {name: oicycle}
  - name: replay-1983
    entrypoint: oi_flows.deployments.replay_1983
    work_pool: {name: oicycle}
