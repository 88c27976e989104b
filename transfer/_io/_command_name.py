"""Name commands the way that the user called this one, in usage lines and in advice.

Text is written with `python -m transfer.name`, which works in every installation. While the
`cone-mosaic` program runs, it is printed as `cone-mosaic name`.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MODULE_CALL = re.compile(r"python -m (?:transfer|perturbation)\.(?=[a-z])")
_program: ContextVar[str | None] = ContextVar("program", default=None)


@contextmanager
def called_as(program: str) -> Iterator[None]:
    """Within this block, commands are named as subcommands of `program`."""
    token = _program.set(program)
    try:
        yield
    finally:
        _program.reset(token)


def as_called(text: str) -> str:
    """The text, with each of our commands named as the user would type it.

    >>> with called_as("cone-mosaic"):
    ...     as_called("try python -m perturbation.series")
    'try cone-mosaic series'
    """
    program = _program.get()
    return _MODULE_CALL.sub(f"{program} ", text) if program else text
