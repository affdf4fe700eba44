"""Whether the Dask task that runs in this thread is still wanted."""

import sys


def raise_if_cancelled() -> None:
    """Leave a task that was cancelled, or whose worker is closing. Outside Dask, do nothing.

    Dask cannot interrupt a thread: it marks the task, and drops its outcome. `Reschedule` is
    right even if the task is asked for again in the meantime.
    """
    if "distributed" not in sys.modules:
        return
    from distributed import Reschedule, get_worker
    from distributed.core import Status

    try:
        worker = get_worker()
        task = worker.state.tasks.get(worker.get_current_task())
    except (ValueError, KeyError):
        return
    if (
        task is None
        or task.state == "cancelled"
        or worker.status in (Status.closing, Status.closed)
    ):
        raise Reschedule
