"""Orchestration of oi_core: the command line, Prefect flows and Dask. All of it is internal."""
