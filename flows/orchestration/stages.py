"""A cycle's stages as Prefect tasks, each drawn after those whose results it takes."""

from collections.abc import Callable
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.states import State

from oi_core.base.errors import NothingToAnalyseError
from oi_core.base.stage import Arguments, Result
from oi_flows.orchestration.lineage import Ancestry, Lineage
from oi_flows.running.retries import DELAYS_SECONDS, is_transient


class Receipt:
    """What a task returns to Prefect in place of its result.

    Prefect would search, copy and perhaps store real values. It knows the task that returned a
    receipt, and draws an edge from it to each task that waits for that receipt.
    """


class StagesAsTasks:
    """The `AsStage` of one cycle's flow."""

    def __init__(self) -> None:
        self._lineage: Lineage[Receipt] = Lineage()
        self._ancestry: Ancestry[Receipt] = Ancestry()

    def __call__(
        self, name: str, function: Callable[Arguments, Result], /
    ) -> Callable[Arguments, Result]:
        def call_as_task(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            makers = self._lineage.makers_of([function, *arguments, *keywords.values()])
            upstream = self._ancestry.latest_of(makers)
            result, receipt = _run_task(name, lambda: function(*arguments, **keywords), upstream)
            self._lineage.record(receipt, result)
            self._ancestry.record(receipt, upstream)
            return result

        return call_as_task


def _run_task(
    name: str, work: Callable[[], Result], upstream: list[Receipt]
) -> tuple[Result, Receipt]:
    """Do `work` as a task that follows those of `upstream`. Its result passes Prefect by."""
    results: list[Result | NothingToAnalyseError] = []

    @task(
        name=name,
        task_run_name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(DELAYS_SECONDS),
        retry_delay_seconds=DELAYS_SECONDS,
        retry_condition_fn=_is_worth_retrying,
    )
    def stage() -> Receipt:
        try:
            results.append(work())
        except NothingToAnalyseError as nothing:
            results.append(nothing)  # no failure of the task
        return Receipt()

    receipt = stage(wait_for=upstream)
    result = results.pop()
    if isinstance(result, NothingToAnalyseError):
        raise result
    return result, receipt


def _is_worth_retrying(_task: Any, _task_run: Any, state: State) -> bool:
    return isinstance(state.data, BaseException) and is_transient(state.data)
