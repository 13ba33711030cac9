"""`oicycle serve`: a local Prefect server, the runner of the deployments, and their supervisor."""
