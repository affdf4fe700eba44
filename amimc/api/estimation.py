"""`amimc.estimate`: the estimators on any model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from amimc.api import arguments, probing
from amimc.api.function_model import QUANTITY, CheckedCost, Cost, Function, FunctionModel, Preview
from amimc.api.model_digest import model_digest
from amimc.api.result import Result, open_result
from amimc.api.running import StorePath, check_client, run_to_result
from amimc.core.errors import InputError, StopRunError
from amimc.core.problem import Problem, Quantity
from amimc.core.samples import Batch, Request
from amimc.core.settings import Target
from amimc.estimator import Controller
from amimc.execution.batches import as_batch
from amimc.execution.in_process import InProcess
from amimc.execution.session import Session
from amimc.execution.signals import Interruption
from amimc.report.terminal_display import display_on_stderr
from amimc.store import Header, Store, is_store
from amimc.store.compatibility import check_compatible

if TYPE_CHECKING:
    from distributed import Client

_ANY_TARGET = (Target(QUANTITY, 1.0),)  # While the shape of the values is unknown.


def estimate(
    model: Function,
    shape: arguments.Shape,
    tolerance: arguments.GivenTolerance = None,
    method: str = "amimc",
    seed: int = 0,
    cost: Cost | None = None,
    client: "Client | None" = None,
    store: StorePath | None = None,
    *,
    std_tolerance: arguments.GivenTolerance = None,
    quantiles: arguments.Points = (),
    below: arguments.Points = (),
    above: arguments.Points = (),
    functions: arguments.Functions = None,
    preview: Callable[[int], Any] | None = None,
    preview_cost: float | None = None,
    retry_failed: bool = False,
    progress: bool = False,
    **settings: Any,
) -> Result:
    """Estimate the mean of `model` at its finest index, to a root-mean-square error.

    Args:
        model: ``model(indices, seed)`` draws one random input from the int `seed`, and returns a
            float or an array for each tuple in the list `indices`.
        shape: The number of levels in each direction. None means no bound.
        tolerance: On the mean: a number, or a share of the mean such as ``"1 %"``.
        method: ``mc``, ``mlmc``, ``mimc``, ``amimc``, ``mfmc`` or ``mlblue``.
        seed: Every sample's seed follows from it.
        cost: ``cost(index)`` of one evaluation, in place of the measured CPU time. With it and
            without a client, the result is reproducible.
        client: Run on this Dask client, which is left open, instead of in this process.
        store: Keep the samples in this Zarr store, and reuse those that it holds.
        std_tolerance: On the standard deviation.
        quantiles: Probabilities, or a mapping from each to its tolerance.
        below: Thresholds, or a mapping from each to its tolerance, for the probability of a value
            below it.
        above: The same for a value above it.
        functions: Functions of the mean, by name, such as ``{"ratio": lambda m: m[0] / m[1]}``.
            Give ``(function, tolerance)`` for one that has a tolerance.
        preview: ``preview(seed)`` gives the model's controls at the coarsest index, or about
            those, without a solve. A tolerance on the scatter or a tail then needs fewer solves.
        preview_cost: Of one call of `preview`, if `cost` is given.
        retry_failed: Compute the store's failed samples again.
        progress: Show the progress on standard error.
        **settings: Other fields of `amimc.core.settings.Settings`, such as ``wall_budget``.

    Raises:
        InputError: A bad argument, or a store of another model or seed.
    """
    for key, function in (("model", model), ("cost", model if cost is None else cost)):
        if not callable(function):
            raise InputError(f"expected a function, not {function!r}", key=key)
    check_client(client)
    previewer = Preview.checked(preview, preview_cost, cost is not None)
    of_means, tolerances = arguments.read_functions(functions)
    targets = arguments.read_targets(tolerance, std_tolerance, quantiles, below, above, tolerances)
    header = Header(
        str(getattr(model, "__name__", type(model).__name__)),
        Problem(arguments.read_directions(shape), (Quantity(QUANTITY),)),
        arguments.read_settings(targets, method, seed, settings),
        physics={},
        cost_unit="s" if cost is None else "",
        model_digest="" if store is None else model_digest(model),
    )
    cost = None if cost is None else CheckedCost(cost)
    first: list[Batch] = []
    if store is not None and is_store(store):
        header = _recognise(model, header, cost, client, Store(store))
        near = open_result(store).mean
    else:
        header, first = _discover(model, header, cost, client)
        near = first[-1].values[0, -1].reshape(header.problem.quantities[0].shape)
    if first and first[-1].failures:
        store = None  # Or it would hold failures that a mended model could never leave behind.
        header = replace(header, settings=replace(header.settings, targets=_ANY_TARGET))
        of_means = {}
    elif previewer and not header.problem.controls:
        raise InputError("needs a model that returns amimc.Controlled", key="preview")
    problem = replace(header.problem, previews=previewer is not None)
    work = partial(_work, FunctionModel(model, problem, cost, previewer), first, client, bool(cost))
    header = replace(header, problem=arguments.with_functions(problem, of_means, near))
    with Interruption() as interruption, display_on_stderr(header, progress) as display:
        result = run_to_result(header, store, work, interruption, display, cost, retry_failed)
    interruption.pass_on()
    return result


def _discover(
    function: Function, header: Header, cost: Cost | None, client: "Client | None"
) -> tuple[Header, list[Batch]]:
    """Learn the shape of the values from the first samples that the run would take anyway."""
    settings = replace(header.settings, targets=_ANY_TARGET)
    wanted = Controller(header.problem, settings, cost=cost).ask(0.0)
    stream = wanted.stream if wanted else ((0,) * len(header.problem.directions),)
    blind = FunctionModel(function, header.problem, cost)
    with probing.probing(blind, header.settings.seed, client) as probe:
        found = probing.first_evaluations(probe, stream)
    model = FunctionModel(function, probing.shaped_like(header.problem, found[-1][0]), cost)
    return replace(header, problem=model.problem), [
        as_batch(Request(stream, number, 1), [model.as_sample(stream, evaluation)], worker)
        for number, (evaluation, worker) in enumerate(found)
    ]


def _recognise(
    function: Function, header: Header, cost: Cost | None, client: "Client | None", store: Store
) -> Header:
    """Take the shape of the values from a store, once it is known to be this model's."""
    problem = replace(store.header.problem, directions=header.problem.directions)
    header = replace(header, problem=problem)
    check_compatible(store.header, header, store.path)
    if header.model_digest != store.header.model_digest:
        model = FunctionModel(function, problem, cost)
        with probing.probing(model, header.settings.seed, client) as probe:
            probing.check_same_model(probe, store, problem)
    return header


def _work(
    model: FunctionModel,
    first: list[Batch],
    client: "Client | None",
    reproducible: bool,
    session: Session,
) -> None:
    for batch in first:
        session.take(batch)
    if first and first[-1].failures:
        (cause,) = first[-1].failures.values()
        raise StopRunError(f"the model failed on each of its first {len(first)} samples: {cause}")
    if client is None:
        InProcess(session, model, reproducible).run()
        return
    from amimc.execution.clusters import open_cluster
    from amimc.execution.dispatcher import run_on_cluster

    with open_cluster(client) as cluster:
        run_on_cluster(session, model, cluster)
