"""Where tasks run: on this machine's threads, or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Protocol

from covmap._engine.executors import map_threads
from covmap._errors import InputError, Notes


@dataclass(frozen=True, eq=False)
class Work:
    """A function that many tasks share. Another machine must have `files`, with these hashes."""

    function: Callable[[Any], Any]
    files: dict[str, str] = field(default_factory=dict)


Call = tuple[Work, Any]


class Workers(Protocol):
    def map(self, calls: Iterable[Call], halt: Callable[[], None] | None = None) -> Iterator[Any]:
        """The outcomes as they finish. Calls of one `Work` must follow one another.

        `halt` is called at the end, early or not, to tell running tasks that nobody waits for them.
        """


@dataclass(frozen=True)
class Threads:
    count: int

    def map(self, calls: Iterable[Call], halt: Callable[[], None] | None = None) -> Iterator[Any]:
        return map_threads(lambda call: call[0].function(call[1]), calls, self.count, halt)


def check_scheduler(scheduler: str | None) -> None:
    """Refuse, before any work, a scheduler that cannot be used."""
    if scheduler is None:
        return
    if not isinstance(scheduler, str) or not (scheduler == "local" or ":" in scheduler):
        raise InputError(
            f"--scheduler: '{scheduler}' is neither `local` nor an address such as tcp://HOST:8786."
        )
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with: pip install "covmap[dask]"'
        ) from None


@contextmanager
def open_workers(scheduler: str | None, threads: int, notes: Notes) -> Iterator[Workers]:
    """The workers for a `scheduler` that has passed `check_scheduler`."""
    if scheduler is None:
        yield Threads(threads)
        return
    from covmap._run.cluster import connect

    with connect(scheduler, threads, notes) as cluster:
        yield cluster
