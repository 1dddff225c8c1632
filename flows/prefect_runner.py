"""The pipeline's tasks as Prefect tasks."""

from collections.abc import Callable
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from hypsos.flows.runner import R, Runner


class PrefectRunner(Runner):
    def call(self, name: str, function: Callable[..., R], *arguments: Any) -> R:
        # The archive has its own cache, and Prefect's database is not the audit trail.
        return task(
            function, name=function.__name__, task_run_name=lambda: name, cache_policy=NO_CACHE, persist_result=False
        )(*arguments)
