"""Whether the last run failed, and why. It is kept in scratch/, since a failed run writes no version."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass

from hypsos.archive.lock import is_locked
from hypsos.archive.store import Store
from hypsos.archive.versions import now
from hypsos.errors import HypsosError

_FAILED, _AT_WORK = "last-run-failed.json", "run-at-work.json"
NOT_PUSHED = "is in the store, but it was not pushed."


@dataclass(frozen=True)
class Failure:
    """When the last run failed, and its message."""

    time: str
    cause: str


@contextmanager
def recording_failure(store: Store) -> Iterator[None]:
    """Keep the fault that ends the block, or forget the last one if the block succeeds."""
    try:
        yield
    except Exception as error:
        _note(store, _FAILED, str(error) if isinstance(error, HypsosError | OSError) else f"{error!r:.500}")
        raise
    except BaseException:  # Ctrl-C, or a signal that Prefect has turned into an exception
        _note(store, _FAILED, "It was stopped before its end.")
        raise
    _forget(store, _FAILED)
    if (store.scratch / _AT_WORK).exists() and not is_locked(store):
        _forget(store, _AT_WORK)


@contextmanager
def marked_at_work(store: Store) -> Iterator[None]:
    """Leave a mark for as long as the block lasts, so that a run that is killed shows. The lock must be held."""
    _note(store, _AT_WORK, "It never ended: it was killed, ran out of memory, or its machine stopped.")
    try:
        yield
    finally:
        _forget(store, _AT_WORK)


def last_failure(store: Store) -> Failure | None:
    """Return the failure of the last run, or None if it succeeded or is still at work."""
    was_killed = (store.scratch / _AT_WORK).exists() and not is_locked(store)
    failures = []
    for name in (_FAILED, _AT_WORK) if was_killed else (_FAILED,):
        with suppress(OSError, ValueError, TypeError):
            failures.append(Failure(**json.loads((store.scratch / name).read_bytes())))
    return max(failures, key=lambda failure: failure.time, default=None)


def forget_failed_push(store: Store) -> None:
    """Forget the last run's failure if only its push failed. The caller has made up for that."""
    if (failure := last_failure(store)) and NOT_PUSHED in failure.cause:
        _forget(store, _FAILED)


def _note(store: Store, name: str, cause: str) -> None:
    with suppress(OSError):  # a full disk must not hide the fault itself
        store.scratch.mkdir(exist_ok=True)
        (store.scratch / name).write_text(json.dumps(asdict(Failure(now(), cause))))


def _forget(store: Store, name: str) -> None:
    with suppress(OSError):
        (store.scratch / name).unlink()
