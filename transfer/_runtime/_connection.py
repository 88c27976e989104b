"""Connect to a running Dask scheduler, or say within seconds why that can't be done."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from transfer._errors import InputError

ADDRESS_ADVICE = "write it like tcp://10.0.0.5:8786"


def connect(address: str, timeout: float) -> Any:
    """A Dask client of the scheduler at this address, which has `timeout` seconds to answer."""
    import distributed

    async def identity() -> Any:
        security = distributed.Security().get_connection_args("client")
        # Dask gives its reason only once its own timeout has passed, so that is the shorter.
        async with distributed.rpc(
            address, connection_args=security, timeout=0.8 * timeout
        ) as scheduler:
            return await asyncio.wait_for(scheduler.identity(), timeout)

    try:
        # A client's timeout does not cover its handshake, so a silent port would hold it for ever.
        with ThreadPoolExecutor(1) as pool:  # this thread may have an event loop, as in Jupyter
            pool.submit(asyncio.run, identity()).result()
        return distributed.Client(address, timeout=2 * timeout, set_as_default=False)
    except Exception as error:
        raise InputError(_why_not(address, timeout, error)) from None


def _why_not(address: str, timeout: float, error: BaseException) -> str:
    """The message for a failure to connect. Dask wraps its reason in other exceptions."""
    causes = [error]
    while cause := causes[-1].__cause__:
        causes.append(cause)
    if any(isinstance(cause, ConnectionRefusedError | TimeoutError) for cause in causes):
        return (
            f"no Dask scheduler answered at {address!r} within {timeout} s; "
            "check the address, and that `dask scheduler` runs there"
        )
    reason = str(causes[-1]) or type(causes[-1]).__name__
    if address.startswith("tls://"):
        advice = "check the address, and the certificates and paths in Dask's distributed.comm.tls"
    elif isinstance(error, OSError):
        advice = "check the address, and whether the scheduler needs tls://"
    else:  # a malformed address, or the answer of some other service
        return f"{address!r} is not the address of a Dask scheduler ({error}); {ADDRESS_ADVICE}"
    return f"Dask can't connect to {address!r}: {reason}; {advice}"
