"""Base classes by which a result prints as its command's table, also in Jupyter, and fits pandas.

A result class names the function that makes its `Report`, as "module:function". That module sits
in a higher layer, and is loaded only when something is first shown.
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas


class Printed:
    """`str` and `print` give the whole table. `repr` is left alone."""

    _report_maker: str

    def __init_subclass__(cls, report: str | None = None) -> None:
        super().__init_subclass__()
        if report:
            cls._report_maker = report

    def __str__(self) -> str:
        return self._presented("text")

    def to_dataframe(self) -> "pandas.DataFrame":
        """The result as a pandas table, with the rows and columns of its command's CSV.

        Returns:
            Numbers as floats or integers with all their digits, and NaN where one is missing. An
            exact fraction such as `ratio` is text, and is followed by its float, `ratio_value`.

        Raises:
            ImportError: pandas is not installed. The `pandas` extra brings it.

        Example:
            >>> frame = transfer.leading_modes(transfer.Model(), w=4).to_dataframe()
            >>> print(frame.set_index("label").lifetime["lambda5"].round(2))
            19.09
        """
        report = resolve_name(self._report_maker)(self)
        return resolve_name("transfer._io._formats:data_frame")(report)

    def _presented(self, form: str) -> str:
        report = resolve_name(self._report_maker)(self)
        return str(resolve_name("transfer._io._formats:inline")(report, form))


class Displayed(Printed):
    """With IPython's display methods too."""

    def __init_subclass__(cls, report: str | None = None) -> None:
        super().__init_subclass__(report)
        # IPython prefers a dataclass's own __repr__ to a method that is only inherited.
        cls._repr_pretty_ = Displayed._repr_pretty_  # type: ignore[method-assign]

    def _repr_html_(self) -> str:
        return self._presented("html")

    def _repr_markdown_(self) -> str:
        return self._presented("markdown")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self._presented("table"))
