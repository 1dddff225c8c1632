"""Settings of unattended operation. No table depends on them."""

from pydantic import Field

from hypsos.schemas.settings.base import Model


class OperationSettings(Model):
    """`[operation]` in `hypsos.toml`."""

    settle_s: float = Field(
        default=5, ge=0, le=3600, description="A scheduled run leaves a file that does not stay the same for this long"
    )
    retry_delays_s: list[float] = Field(
        default=[2, 10, 30], max_length=20, description="The pauses before a task is tried again after an I/O fault"
    )
    dask_scheduler: str | None = Field(
        default=None,
        description="The address of a Dask scheduler, such as tcp://127.0.0.1:8786, for seasons and terrain",
    )
