"""The connection to a Dask scheduler."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from shiftpoint._util.optional import require
from shiftpoint.cli._outputs import say

_CONNECT_SECONDS = 10


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    import asyncio

    distributed = require("distributed", "--scheduler", "dask")
    # These log a lost connection as tracebacks. Each series that it costs gets a plain error.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)

    # A client would wait for ever on a port that is open but is not a scheduler's.
    async def greet() -> None:
        security = distributed.Security().get_connection_args("client")
        await (await distributed.comm.connect(address, **security)).close()

    try:
        asyncio.run(asyncio.wait_for(greet(), _CONNECT_SECONDS))
    except (OSError, ValueError) as error:
        cause = str(error) or f"gave up after {_CONNECT_SECONDS} s"
        raise ValueError(f"No Dask scheduler answers at {address}: {cause}.") from None
    with distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
        if not client.nthreads():
            say("The cluster has no workers yet; waiting for one.")
        yield client
