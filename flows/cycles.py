"""The Prefect flow of one cycle, with a task per stage, and how a period runs such flows."""

from collections.abc import Callable
from contextvars import ContextVar
from datetime import datetime
from functools import partial
from typing import Any, TypeVar

import httpx
import pandas as pd
from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings
from prefect.states import State

from oi_core.base.errors import NothingToAnalyseError, OicycleError
from oi_core.base.times import iso, to_utc
from oi_core.verification.trial import Progress
from oi_flows.artifacts import leave_artifacts
from oi_flows.display import outcome_lines
from oi_flows.periods import Period
from oi_flows.retries import DELAYS_SECONDS, is_transient
from oi_flows.runs import Run

T = TypeVar("T")

# Prefect would copy and store a flow's parameters; the open store and cluster travel beside them.
_run: ContextVar[Run] = ContextVar("run")


def _worth_retrying(_task: Any, _task_run: Any, state: State) -> bool:
    return isinstance(state.data, BaseException) and is_transient(state.data)


def _as_task(name: str, function: Callable[..., T], /) -> Callable[..., T]:
    return partial(_call_as_task, name, function)


def _call_as_task(name: str, function: Callable[..., T], /, *arguments: Any) -> T:
    results: list[T | NothingToAnalyseError] = []

    @task(
        name=name,
        task_run_name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(DELAYS_SECONDS),
        retry_delay_seconds=DELAYS_SECONDS,
        retry_condition_fn=_worth_retrying,
    )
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


def _is_server_failure(error: BaseException | None) -> bool:
    """Nothing but Prefect's client speaks HTTP here."""
    return error is not None and (
        isinstance(error, httpx.HTTPError)
        or _is_server_failure(error.__cause__ or error.__context__)
    )


SERVER_LOST = "The Prefect server went away; the remaining cycles ran without it."


def _cycle_as_subflow(run: Run, time: pd.Timestamp) -> None:
    if SERVER_LOST not in run.outcome.notes:
        try:
            if cycle_flow(iso(time)):
                return
        except Exception as error:
            if not _is_server_failure(error):
                raise
            run.outcome.notes.append(SERVER_LOST)
        else:
            raise NothingToAnalyseError(iso(time))
    if time not in run.outcome.published:
        run.cycle(time)


def run_subflows(run: Run, period: Period, progress: Progress | None = None) -> str:
    """Inside a flow: run the period, leave its artifacts, and return the summary's first line."""
    token = _run.set(run)
    try:
        run.work_through(period, partial(_cycle_as_subflow, run), progress)
    finally:
        _run.reset(token)
    lines = outcome_lines(run.outcome)
    get_run_logger().info("%s", "\n".join(lines))
    if SERVER_LOST not in run.outcome.notes:
        leave_artifacts(run.store, period.times, lines)
    return lines[0]


def run_as_flow(run: Run, period: Period, progress: Progress) -> bool:
    """What `oicycle run` does without --direct. False if the server was lost on the way."""

    @flow(name="period", flow_run_name="{start:%Y-%m-%dT%H:%M} to {end:%Y-%m-%dT%H:%M}")
    def period_flow(start: datetime, end: datetime, force: bool) -> None:
        """Run the cycles of a period in order."""
        run_subflows(run, period, progress)

    try:
        period_flow(period.times[0].to_pydatetime(), period.times[-1].to_pydatetime(), period.force)
    except Exception as error:
        outcome = run.outcome
        if isinstance(error, OicycleError) or not _is_server_failure(error):
            raise
        if len({*outcome.published, *outcome.empty}) + outcome.up_to_date < len(period.times):
            address = get_current_settings().api.url
            raise OicycleError(
                f"the Prefect server at {address} cannot be used ({str(error).splitlines()[0]}); "
                "check PREFECT_API_URL and PREFECT_API_AUTH_STRING, or pass --direct"
            ) from None
        return False
    return SERVER_LOST not in run.outcome.notes
