"""Getting a model to the workers once, rather than with every task.

The pickled model waits on the scheduler. A worker fetches and prepares it for its first task, so
workers may come and go, and no task is tied to one of them.
"""

import inspect
import pickle
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

import cloudpickle
from distributed import Client, get_worker
from distributed.utils import sync

from amimc.core.errors import AmimcError, InputError

_loading = threading.Lock()


@contextmanager
def shipped(client: Client, model: Any) -> Iterator[str]:
    """Leave `model` on the scheduler, under the token that `unpacked` takes."""
    token = f"amimc-model-{uuid.uuid4().hex}"
    client.set_metadata(token, _pickles(model))
    try:
        yield token
    finally:
        if client.status == "running":
            with suppress(OSError):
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
        model.prepare()
        return model
    raise AmimcError(f"a worker cannot load the model: {cause}")
