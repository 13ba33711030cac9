"""Prefect's view of a run: a flow per cycle, a task per stage, their edges, and artifacts."""
