"""Results as a table, which needs no pandas and which pandas accepts."""

import csv
import io
from typing import Any

from tinsic_dsp.notebook import table_html

_MOST_ROWS_SHOWN = 60


class Table(list[dict[str, Any]]):
    """A list of rows, each a dict with the same keys. `pandas.DataFrame(table)` converts it.

    >>> Table([{"users": 100, "pupe": 0.09512}, {"users": 300, "pupe": 0.1}])
    users     pupe
      100  0.09512
      300      0.1
    """

    def column(self, name: str) -> list[Any]:
        """The values of one column."""
        return [row[name] for row in self]

    def cells(self, most: int | None = None) -> list[list[str]]:
        """The first `most` rows, or all, as text with numbers rounded to four digits."""
        return [list(map(_cell, row.values())) for row in self[:most]]

    def to_csv(self) -> str:
        """The text of a CSV file with all the rows, and all the digits."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows([*self[:1], *(row.values() for row in self)])
        return text.getvalue()

    def __repr__(self) -> str:
        lines = [list(self[0]), *self.cells(_MOST_ROWS_SHOWN)] if self else [["no rows"]]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        text = ["  ".join(map(str.rjust, line, widths)) for line in lines]
        return "\n".join([*text, self._caption()]).rstrip()

    def _repr_html_(self) -> str:
        return table_html(
            list(self[0]) if self else (), self.cells(_MOST_ROWS_SHOWN), self._caption()
        )

    def _caption(self) -> str:
        is_cut = len(self) > _MOST_ROWS_SHOWN
        return f"The first {_MOST_ROWS_SHOWN} of {len(self):,} rows" if is_cut else ""


def _cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)
