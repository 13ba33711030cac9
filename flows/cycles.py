"""The Prefect flows: one per cycle, with a task per stage, under one for the period."""

from collections.abc import Callable
from contextvars import ContextVar
from datetime import datetime
from typing import Any, TypeVar

import pandas as pd
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from oi_core.errors import NothingToAnalyseError
from oi_core.times import iso, to_utc

from .runs import Outcome, Progress, Run

T = TypeVar("T")

# Prefect would copy and store a flow's parameters; the open store and cluster travel beside them.
_run: ContextVar[Run] = ContextVar("run")


def _as_task(name: str, function: Callable[..., T], /, *arguments: Any) -> T:
    results: list[T | NothingToAnalyseError] = []

    @task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
    def stage() -> None:
        try:
            results.append(function(*arguments))
        except NothingToAnalyseError as nothing:
            results.append(nothing)  # no failure of the task

    stage()
    if isinstance(result := results[-1], NothingToAnalyseError):
        raise result
    return result


@flow(name="cycle", flow_run_name="{time}", persist_result=False)
def cycle_flow(time: str) -> bool:
    """Analyse and publish one time. False if there was nothing to analyse."""
    try:
        _run.get().cycle(to_utc(time), _as_task)
    except NothingToAnalyseError:
        return False
    return True


def cycle_as_subflow(time: pd.Timestamp) -> None:
    if not cycle_flow(iso(time)):
        raise NothingToAnalyseError(iso(time))


def run_as_flow(run: Run, times: pd.DatetimeIndex, force: bool, progress: Progress) -> Outcome:
    @flow(
        name="period",
        flow_run_name="{start:%Y-%m-%dT%H:%M} to {end:%Y-%m-%dT%H:%M}",
        persist_result=False,
    )
    def period_flow(start: datetime, end: datetime, force: bool) -> None:
        """Run the cycles of a period in order."""
        run.work_through(times, force, cycle_as_subflow, progress)

    token = _run.set(run)
    try:
        period_flow(times[0].to_pydatetime(), times[-1].to_pydatetime(), force)
    finally:
        _run.reset(token)
    return run.outcome
