"""Many independent tasks, on one core or many."""

import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

from kalmansam.analysis.arguments import is_whole
from kalmansam.errors import InputError

T = TypeVar("T")

# CasADi's buffers and Python's warning filters are not safe between threads, which a Dask worker
# or joblib's threading backend may use. So the tasks of one process take turns.
_TURN = threading.Lock()


def _in_turn(task: Callable[[Any], T], item: Any) -> T:
    with _TURN:
        return task(item)


def run_batch(
    task: Callable[[Any], T],
    items: Sequence[Any],
    label: str,
    n_jobs: int | None,
    progress: bool | None,
) -> list[T]:
    """`task` of each item, in order. An item brings its own seed, so workers change nothing.

    `n_jobs=None` follows `joblib.parallel_config`. `progress=None` shows a bar to a person.
    """
    if n_jobs is not None and (not is_whole(n_jobs) or n_jobs == 0):
        raise InputError(f"n_jobs: expected a number of workers, or -1 for all, not {n_jobs!r}.")
    done: Iterable[T] = map(task, items)
    if n_jobs != 1:
        parallel = Parallel(n_jobs, return_as="generator")
        done = parallel(delayed(_in_turn)(task, item) for item in items)
    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    return list(tqdm(done, label, len(items), leave=False, unit="run") if progress else done)
