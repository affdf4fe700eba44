"""Getting a model to the workers once, rather than with every task.

The pickled model waits on the scheduler. A worker fetches and prepares it for its first task, so
workers may come and go, and no task is tied to one of them.
"""

import inspect
import logging
import pickle
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from typing import Any

import cloudpickle
from distributed import Client, Worker, get_worker
from distributed.utils import sync

from amimc.core.errors import AmimcError, InputError

_NOTICES = logging.getLogger("amimc.notices")
"""Takes what a user should hear while a model is prepared, such as how far its compilation is."""
_loading = threading.Lock()


@contextmanager
def shipped(client: Client, model: Any, note: Callable[[str], None] | None = None) -> Iterator[str]:
    """Leave `model` on the scheduler, under the token that `unpacked` takes.

    `note` is given the workers' notices, in the client's thread. By default they are logged.
    """
    token = f"amimc-model-{uuid.uuid4().hex}"
    client.set_metadata(token, _pickles(model))
    listener = [note or _NOTICES.warning]
    once = cache(lambda line: listener[0](line))  # Several workers say the same.
    client.subscribe_topic(token, lambda event: once(event[1]))
    try:
        yield token
    finally:
        listener[0] = _NOTICES.warning  # The client keeps its handlers, and must not keep the run.
        if client.status == "running":
            with suppress(OSError):
                client.unsubscribe_topic(token)
                client.set_metadata(token, None)


def unpacked(token: str) -> Any:
    """On a worker: the model, prepared."""
    with _loading:
        return _load(token)


def _pickles(model: Any) -> list[bytes]:
    """The model, then if possible a copy for workers that cannot import the user's module."""
    try:
        pickles = [cloudpickle.dumps(model)]
    except Exception as error:
        raise InputError(f"cannot be sent to workers: {error}", key="model") from error
    module = inspect.getmodule(model.function) if hasattr(model, "function") else None
    if module and module.__name__ not in {"__main__", *cloudpickle.list_registry_pickle_by_value()}:
        with suppress(Exception):
            cloudpickle.register_pickle_by_value(module)
            try:
                pickles.append(cloudpickle.dumps(model))
            finally:
                cloudpickle.unregister_pickle_by_value(module)
    return list(dict.fromkeys(pickles))


@lru_cache(maxsize=4)
def _load(token: str) -> Any:
    worker, cause = get_worker(), "its run is over"
    for content in sync(worker.loop, worker.scheduler.get_metadata, keys=[token]) or ():
        try:
            model = pickle.loads(content)
        except (ImportError, AttributeError) as error:
            cause = str(error)
            continue
        _NOTICES.addHandler(handler := _ToController(worker, token))
        try:
            model.prepare()
        finally:
            _NOTICES.removeHandler(handler)
        return model
    raise AmimcError(f"a worker cannot load the model: {cause}")


class _ToController(logging.Handler):
    def __init__(self, worker: Worker, token: str) -> None:
        super().__init__()
        self._worker, self._token = worker, token

    def emit(self, record: logging.LogRecord) -> None:
        # A worker in the controller's own process would hear the controller pass the line on.
        if record.thread != self._worker.thread_id:
            self._worker.log_event(self._token, record.getMessage())
