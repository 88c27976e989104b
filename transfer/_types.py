"""Type aliases shared by every layer. It imports no NumPy, so that commands start at once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array: TypeAlias = NDArray[Any]
else:
    Array = Any

_Item = TypeVar("_Item")

Number: TypeAlias = int | float | str | Fraction | Decimal

Progress: TypeAlias = Callable[[str, int, int | None], None]
"""Called with a stage's name, the steps done, and the steps in all if they are known.

The total may be an estimate that later calls revise. Calls may come from any thread.
"""

BlockMap: TypeAlias = Callable[[Callable[[int], Any], Sequence[int]], Iterable[Any]]
"""Like the built-in `map`, in order, over block numbers. The function can be pickled."""


def no_progress(stage: str, done: int, total: int | None) -> None:
    """The progress callback that shows nothing."""


def counted(items: Sequence[_Item], stage: str, progress: Progress) -> Iterator[_Item]:
    """The items in turn, each reported as a step of this stage, if there are several."""
    for done, item in enumerate(items):
        if len(items) > 1:
            progress(stage, done, len(items))
        yield item
