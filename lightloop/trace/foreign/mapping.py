"""Deciding what each column of a table holds, and asking where that is in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NoReturn, TypeVar

import numpy as np

from lightloop.readers.findings import Findings, some
from lightloop.readers.headers import key
from lightloop.trace.foreign import cells as cell
from lightloop.trace.foreign import vocabulary as words
from lightloop.trace.foreign.options import Quantity, TelemetryOptions, TimeUnit
from lightloop.trace.foreign.profile import Column, takes_turns, tells_apart
from lightloop.trace.foreign.sources import Source
from lightloop.trace.foreign.vocabulary import Measure, measure

ATTRIBUTES = ("transceiver", "route", "format", "frequency")
_SAMPLE_ROWS = 20_000
_Name = TypeVar("_Name")


@dataclass
class Mapping:
    """The part that each column plays."""

    time: list[Column] = field(default_factory=list)
    time_unit: TimeUnit | None = None
    keys: list[Column] = field(default_factory=list)
    """They name the channel."""
    spare_keys: list[Column] = field(default_factory=list)
    """They join the name if, over the whole file, they part channels that `keys` do not."""
    suspects: list[Column] = field(default_factory=list)
    """Unknown, and no keys at the top of the file. The user hears of it if they may be below."""
    roles: dict[str, Column] = field(default_factory=dict)
    values: dict[Column, Measure] = field(default_factory=dict)
    metrics: dict[str, Measure] = field(default_factory=dict)
    """The entries of the metric column whose rows are read."""
    quantity: Quantity = "ber"
    unused: list[Column] = field(default_factory=list)


def map_columns(source: Source, options: TelemetryOptions, findings: Findings) -> Mapping:
    return _Mapper(source, options, findings).run()


class _Mapper:
    def __init__(self, source: Source, options: TelemetryOptions, findings: Findings) -> None:
        self.source, self.options, self.findings = source, options, findings
        self.columns = _sample(source, findings)
        self.given = {
            role: [column for name in names for column in self._find(role, name)]
            for role, names in options.columns
            if names is not None
        }
        taken = {column for columns in self.given.values() for column in columns}
        self.free = [column for column in self.columns if column not in taken]
        self.mapping = Mapping()

    def run(self) -> Mapping:
        self._time()
        self._roles()
        self._values()
        self._keys()
        self.mapping.unused = self.free
        return self.mapping

    def _find(self, role: str, name: str) -> list[Column]:
        fits = [c for c in self.columns if c.title == name] or [
            c for c in self.columns if key(c.title) == key(name) != ""
        ]
        if len(fits) > 1:
            self._ask(role, f"several columns are headed {name!r}", fits, by_number=True)
        if not fits and name.isdecimal() and 0 < int(name) <= len(self.columns):
            return [self.columns[int(name) - 1]]
        if not fits and "," in name:
            return [c for part in name.split(",") for c in self._find(role, part.strip())]
        if not fits:
            self._ask(role, f"no column is headed {name!r}", self.columns)
        return fits

    def _ask(
        self, role: str, cause: str, among: Sequence[Column], by_number: bool = False
    ) -> NoReturn:
        names = [str(c.index + 1) if by_number or not self.source.named else str(c) for c in among]
        choice = f" (columns: {some(names, 20)})" if names else ""
        self.findings.fail("", f"{cause}: set `columns.{role}`{choice}")

    def _take(self, columns: Sequence[Column]) -> list[Column]:
        self.free = [column for column in self.free if column not in columns]
        return list(columns)

    def _time(self) -> None:
        if self.options.time_unit == "row":
            self.mapping.time = self.given.get("time", [])
            return
        found = self.given.get("time") or self._take(self._likely_time())
        if len(found) > 2:
            self._ask("time", "the time is in one column, or in a date and a time of day", found)
        self.mapping.time = sorted(found, key=_is_clock)
        heading = words.time_heading(found[0].title)
        self.mapping.time_unit = heading[1] if heading else None

    def _likely_time(self) -> list[Column]:
        ranks = {c: rank[0] for c in self.free if (rank := words.time_heading(c.title))}
        timelike = [c for c in self.free if c.is_time and not self._has_role(c)]
        spelled = [column for column in timelike if not column.is_numeric]
        for fits in (
            *([c for c in timelike if ranks.get(c) == rank] for rank in (0, 1)),
            spelled,
            *([c for c in ranks if ranks[c] == rank and len(c.filled)] for rank in (0, 1)),
            timelike,
        ):
            if not fits:
                continue
            clocks = [column for column in spelled if _is_clock(column)]
            dates = [column for column in timelike if _is_date(column)]
            if len(clocks) == len(dates) == 1 and set(fits) <= {*clocks, *dates}:
                return [*dates, *clocks]
            if len(fits) > 1:
                self._ask("time", "several columns may be the time", fits)
            return fits
        cause = "no column holds times. If there are none, set `time_unit` to row; otherwise"
        self._ask("time", cause, self.columns)

    @staticmethod
    def _has_role(column: Column) -> bool:
        return any(column.name in names for names in (words.CHANNEL, *words.ROLES.values()))

    def _roles(self) -> None:
        for role, names in words.ROLES.items():
            fits = self.given.get(role)
            if fits is None:
                fits = [c for c in self.free if c.name in names and _suits(role, c)]
                fits = fits or [c for c in self.free if _shows(role, c)]
                fits = fits[:1] if role in ATTRIBUTES else fits
            if len(fits) > 1:
                self._ask(role, f"several columns may give the {role}", fits)
            if fits:
                self.mapping.roles[role] = self._take(fits)[0]

    def _values(self) -> None:
        mapping = self.mapping
        columns = self.given.get("value") or self._take(self._likely_values())
        measures = {c: measure(c.title) for c in columns}
        if "metric" in mapping.roles and (
            self.options.metric or not any(each.family for each in measures.values())
        ):
            mapping.metrics = self._metrics(mapping.roles["metric"])
        elif self.options.metric:
            self._ask("metric", "`metric` needs a column of metrics", self.columns)
        elif "metric" in mapping.roles:
            mapping.suspects.append(mapping.roles.pop("metric"))
        for column, each in measures.items():
            if not each.family and words.is_statistic(column.name):
                measures[column] = replace(each, statistic=words.statistic(column.name), rest="")
        mapping.values = _without_common_rest(measures)
        if len({(each.rest, each.statistic) for each in measures.values()}) < len(measures):
            self._ask("value", "two columns of readings have one name", columns, by_number=True)
        mapping.quantity = self._quantity([*measures.values(), *mapping.metrics.values()])

    def _likely_values(self) -> list[Column]:
        free = [
            c for c in self.free if c.is_numeric or not len(c.filled) or measure(c.title).family
        ]
        named = _best({c: measure(c.title) for c in free})
        keyed = self.given.get("channel") or any(
            c.name in words.CHANNEL and not c.is_unique and not c.is_like_ber for c in self.free
        )
        plain = [c for c in free if _may_be_readings(c) and not measure(c.title).family]
        if named:
            rivals = [c for c in plain if c.is_like_ber and c.numbers.any() and not keyed]
            if rivals or (keyed and len({m.rest for m in named.values()}) > 1):
                self._ask("value", "several columns may hold the readings", [*named, *rivals])
            return list(named)
        generic = [c for c in plain if c.name in words.VALUE or words.is_statistic(c.name)]
        if len(generic) == 1 or (generic and all(words.is_statistic(c.name) for c in generic)):
            return generic
        keyed = keyed or any(c.is_text and c.name not in words.LABEL for c in self.free)
        any_number = self.options.quantity and self.source.named and not keyed
        fractional = [c for c in plain if c.is_numeric and (any_number or not c.is_whole)]
        if self.options.quantity in (None, "ber") and any(c.is_like_ber for c in fractional):
            fractional = [c for c in fractional if c.is_like_ber or not keyed]
        if not fractional:
            self._ask("value", "no column of pre-FEC BER or Q was found", self.columns)
        if keyed and len(fractional) > 1:
            self._ask("value", "several columns may hold the readings", fractional)
        quiet = [c for c in plain if not c.numbers.any() and not keyed and self.source.named]
        return sorted({*fractional, *quiet}, key=lambda column: column.index)

    def _metrics(self, column: Column) -> dict[str, Measure]:
        names: dict[str, None] = {}
        for chunk in self.source.chunks():
            names |= dict.fromkeys(filter(None, cell.distinct(chunk.columns[column.index])[0]))
        wanted = self.options.metric
        chosen = (
            {n: measure(n) for n in wanted} if wanted else _best({n: measure(n) for n in names})
        )
        rests = {each.rest for each in chosen.values()}
        rivals = not wanted and len(rests) > 1 and any(c.name in words.CHANNEL for c in self.free)
        if not chosen or rivals or not chosen.keys() <= names.keys():
            entries = some([repr(name) for name in (chosen if rivals else names)], 20)
            cause = f"it is not clear which rows hold pre-FEC BER or Q: set `metric` ({entries})"
            self.findings.fail(f"column {column}", cause)
        return _without_common_rest(chosen)

    def _quantity(self, measures: Sequence[Measure]) -> Quantity:
        columns = list(self.mapping.values)
        place = f"column {columns[0]}"
        units = [each.unit for each in measures if each.unit]
        if units and not (self.options.scale or self.options.quantity):
            self.findings.fail(place, f"it is in {units[0]}: set `scale`, as in 0.01 for per cent")
        if self.options.quantity:
            return self.options.quantity
        named = {each.quantity for each in measures if each.family}
        if None in named:
            self.findings.fail(place, "Q has no unit: set `quantity` to q_db or q_linear")
        if len(named) > 1:
            self._ask("value", "the readings are of several kinds", columns)
        if named:
            quantity = named.pop() or "ber"
            if quantity == "q_db" and not self.mapping.metrics and columns[0].is_like_ber:
                self.findings.fail(place, "its values look like a BER, not Q: set `quantity`")
            return quantity
        for column in map(self._of_chosen_metrics, columns):
            if len(column.numbers) and not column.is_like_ber and not self.options.scale:
                self.findings.fail(
                    f"column {column}",
                    f"values such as {np.median(column.numbers):g} are no BER: set `quantity` to "
                    "q_db, q_linear or log10_ber, or name the readings in `columns.value`",
                )
        return "ber"

    def _of_chosen_metrics(self, column: Column) -> Column:
        if not self.mapping.metrics:
            return column
        names, places = cell.distinct(self.mapping.roles["metric"].cells)
        chosen = np.array([name in self.mapping.metrics for name in names])[places]
        return Column(column.index, column.title, column.cells.filter(chosen))

    def _keys(self) -> None:
        mapping, times = self.mapping, self.mapping.time
        if "channel" in self.given:
            mapping.keys, mapping.suspects = self.given["channel"], []
            return
        usable = [c for c in self.free if len(c.filled) and not self._counts_rows(c)]
        mapping.keys = self._take([c for c in usable if c.name in words.CHANNEL])
        mapping.spare_keys = self._take([c for c in usable if c.name in words.CHANNEL_FALLBACK])
        known = [*mapping.keys, *mapping.spare_keys]
        mapping.spare_keys += [mapping.roles[r] for r in ATTRIBUTES[:3] if r in mapping.roles]
        known += [c for role, c in mapping.roles.items() if role == "route"]
        series = [*mapping.keys, *mapping.spare_keys]
        series += [c for role, c in mapping.roles.items() if role in ("statistic", "metric")]
        frequency = mapping.roles.get("frequency")
        # A measured frequency wanders, so beside other keys it must prove that it is one too.
        if frequency and (
            tells_apart(frequency, series, times) or (not known and not _wanders(frequency))
        ):
            mapping.spare_keys.append(frequency)
            series.append(frequency)
            known.append(frequency)
        self._unknown_keys(usable, known, series)

    def _unknown_keys(
        self, usable: list[Column], known: list[Column], series: list[Column]
    ) -> None:
        """A column of no usual name is a key if it alone can be. Otherwise the user must say."""
        mapping, times = self.mapping, self.mapping.time
        unknown = [c for c in usable if c in self.free and _may_be_key(c)]
        parting = [
            c
            for c in unknown
            if tells_apart(c, series, times) or (c.is_text and takes_turns(c, series, times))
        ]
        texts = [c for c in unknown if c.is_text]
        if known and parting:
            cause = f"{parting[0]} may be part of the channel's name"
            self._ask("channel", cause, [*known, *parting])
        if known:
            mapping.suspects += [c for c in texts if len(c.texts) <= len(c.filled) / 100 + 1]
            return
        if (
            not self.source.named
            and texts
            and all(c in parting or len(c.texts) == 1 for c in texts)
        ):
            mapping.keys = self._take(sorted({*texts, *parting}, key=lambda c: c.index))
        elif not self.source.named and len(texts) == 1 and not parting:
            mapping.keys = self._take(texts)
        elif len(parting) == 1 and tells_apart(parting[0], series, times):
            mapping.keys = self._take(parting)
        elif doubtful := parting or [c for c in texts if len(c.texts) > 1]:
            cause = "it is not clear which columns name the channel (give [] for none)"
            self._ask("channel", cause, doubtful)
        else:
            mapping.suspects += texts

    def _counts_rows(self, column: Column) -> bool:
        """Whether an `id` numbers the rows. In a snapshot, each channel has one row."""
        varied = any(len(time.texts) > 1 for time in self.mapping.time)
        return column.is_unique and varied and (column.is_whole or column.name == "id")


def _sample(source: Source, findings: Findings) -> list[Column]:
    for chunk in source.chunks():
        head = [cells[:_SAMPLE_ROWS] for cells in chunk.columns]
        filled = ~np.all([cell.blank(cells) for cells in head], axis=0)
        if filled.any():
            return [Column(at, source.titles[at], c.filter(filled)) for at, c in enumerate(head)]
    findings.fail("", "no row of data fits the table's columns")


def _best(measures: dict[_Name, Measure]) -> dict[_Name, Measure]:
    """Pre-FEC BER before BER, BER before its logarithm, and that before Q."""

    def rank(each: Measure) -> tuple[bool, ...]:
        return each.family != "ber", each.quantity not in ("ber", "q_db"), not each.pre_fec

    named = {name: each for name, each in measures.items() if each.family}
    top = min(map(rank, named.values()), default=())
    return {name: each for name, each in named.items() if rank(each) == top}


def _without_common_rest(measures: dict[_Name, Measure]) -> dict[_Name, Measure]:
    """What all the names share is no channel's name, unless it is all that names one."""
    if len({each.rest for each in measures.values()}) > 1:
        return measures
    return {name: replace(each, rest="") for name, each in measures.items()}


def _suits(role: str, column: Column) -> bool:
    if role in ("bits", "frequency"):
        return column.is_numeric and bool(np.median(column.numbers) > 100)
    if role == "statistic":
        return any(map(words.is_statistic, column.texts))
    return column.is_text or (role == "transceiver" and not column.is_like_ber and column.is_whole)


def _shows(role: str, column: Column) -> bool:
    """Whether the entries give a role away."""
    if not column.is_text or column.name in words.CHANNEL or len(column.texts) > 1000:
        return False
    if role == "statistic":
        return all(map(words.is_statistic, column.texts))
    named = (measure(text) for text in column.texts)
    return role == "metric" and any(each.family and not each.rest for each in named)


def _may_be_readings(column: Column) -> bool:
    if column.is_time or words.is_no_reading(column.title):
        return False
    other = column.name in words.LABEL or column.name in words.ROW_NUMBER
    # In a wide table a channel may be called anything.
    plainly_ber = column.is_like_ber and 0 < np.median(column.numbers) < 0.01
    return bool(plainly_ber) or not (other or words.is_other_measure(column.title))


def _may_be_key(column: Column) -> bool:
    return (column.is_text or column.is_whole) and _may_be_readings(column)


def _wanders(frequency: Column) -> bool:
    """Whether two of its values are closer than any two channels' would be."""
    values = np.unique(frequency.numbers)
    return bool((np.diff(values) < 2e-5 * values[1:]).any())


def _is_clock(column: Column) -> bool:
    return bool(column.texts) and ":" in column.texts[0][:3]


def _is_date(column: Column) -> bool:
    if column.is_numeric:
        return bool(column.numbers.max() < 1e8)
    return all(":" not in text or "00:00:00" in text for text in column.texts[:100]) and (
        not _is_clock(column)
    )
