"""Which cycles are due, and how they are run: in order, on Dask. Never imports Prefect."""
