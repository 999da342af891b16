"""A report config applied to a table that is not one of blobs."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from gcxgc_cli.config.report import DEFAULT_COLUMNS, Report
from gcxgc_cli.errors import UsageError, suggestion
from gcxgc_cli.measurement.catalog import FAMILIES, STATISTICS
from gcxgc_cli.model import Table
from gcxgc_cli.model.arrays import take_rows
from gcxgc_cli.model.sorting import sort_key, sorted_rows


@dataclass(frozen=True)
class Columns:
    """What a report for `stats` says of statistics that this table lacks is passed over."""

    own: tuple[str, ...]
    with_statistics: bool = False
    """Whether any statistic of a blob can be added."""

    def chosen(self, report: Report) -> list[str]:
        """Raises for a name that is nobody's."""
        self._matching([*report.rename, *(sort_key(key)[0] for key in report.sort)])
        named = [] if report.include == DEFAULT_COLUMNS else self._matching(report.include)
        # A list of statistics alone adds to the table's own columns.
        names = [*self.own * (set(named) <= set(STATISTICS)), *named]
        excluded = self._matching(report.exclude)
        if not (names := [name for name in dict.fromkeys(names) if name not in excluded]):
            raise UsageError("the report has no columns; include some, or exclude fewer")
        return names

    def needed(self, report: Report) -> list[str]:
        return [*self.chosen(report), *self._matching([sort_key(key)[0] for key in report.sort])]

    def shaped(self, table: Table, report: Report) -> Table:
        keys = [key for key in report.sort if self._matching([sort_key(key)[0]])]
        table, renamed = (
            take_rows(table, sorted_rows(table, keys)),
            {k.lower(): v for k, v in report.rename.items()},
        )
        shaped = {renamed.get(name.lower(), name): table[name] for name in self.chosen(report)}
        if len(shaped) < len(self.chosen(report)):
            raise UsageError("rename: two columns would have one header; change one")
        return shaped

    def _matching(self, selectors: Sequence[str]) -> list[str]:
        known, names = [*dict.fromkeys([*self.own, *STATISTICS])], []
        for selector in selectors:
            wanted = selector.strip().lower()
            found = [
                name
                for name in known
                if fnmatchcase(name.lower(), "*" if wanted == "all" else wanted)
            ]
            if not (found := found or [s.name for s in FAMILIES.get(wanted, ())]):
                raise UsageError(f"unknown column {selector!r}; {suggestion(selector, known)}")
            names += [name for name in found if name in self.own or self.with_statistics]
        return names
