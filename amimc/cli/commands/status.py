"""``amimc status``: the estimate that a store holds."""

from amimc.cli import options


def command(store: options.StoreArgument, as_json: options.JsonOption = False) -> None:
    """Show the estimate so far, also while a run writes the store."""
    from amimc.api.result import open_result

    result = open_result(store)
    options.print_output(result.to_json() if as_json else repr(result))
