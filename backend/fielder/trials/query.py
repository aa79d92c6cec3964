"""Turns filters into SQL that stays quick however long the log grows."""

import base64
import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.sql import operators

from fielder.log.tables import metrics, tags, trials
from fielder.schema import MAX_ID
from fielder.trials.models import Filters, Listing
from rt_core.errors import InputError

FEW = 1500
"""A filter with fewer matches than this is cheapest to look up by its own index."""
Column = sa.ColumnElement[Any]


@dataclass(frozen=True)
class Condition:
    name: str
    matches: sa.Select[Any]
    """The ids that meet it, from its own index."""
    indexed: Column
    """As a test of a trial, for which the database may use that index."""
    plain: Column
    """The same test, in a form for which SQLite will not."""


def _unindexed(column: Column) -> Column:
    return sa.UnaryExpression(column, operator=operators.custom_op("+"), type_=column.type)


def _on_column(name: str, values: list[Any], low: Any = None, high: Any = None) -> Condition:
    def test(column: Column) -> Column:
        parts = [column.in_(values)] if values else []
        parts += [column >= low] if low else []
        return sa.and_(*parts, *([column < high] if high else []))

    column = trials.c[name]
    matches = sa.select(trials.c.id).where(test(column)).correlate(None)
    return Condition(name, matches, test(column), test(_unindexed(column)))


def _on_table(name: str, table: sa.Table, *tests: Column) -> Condition:
    matches = sa.select(table.c.trial).where(*tests)
    has = matches.where(table.c.trial == trials.c.id).correlate(trials).exists()
    return Condition(name, matches.correlate(None), has, has)


def _range(value: Column, span: str) -> list[Column]:
    _, low, high = span.split(":")
    return ([value >= float(low)] if low else []) + ([value <= float(high)] if high else [])


def conditions(filters: Filters) -> list[Condition]:
    """The likeliest to be selective come first."""
    found = [_on_column("run", [filters.run])] if filters.run else []
    found += [_on_table("tag", tags, tags.c.tag == tag) for tag in filters.tag]
    for name in ("cause", "outcome", "cell", "task"):
        if value := getattr(filters, name):
            found.append(_on_column(name, value if isinstance(value, list) else [value]))
    if filters.since or filters.until:
        found.append(_on_column("started_at", [], filters.since, filters.until))
    for span in filters.metric:
        tests = metrics.c.name == span.split(":")[0], *_range(metrics.c.value, span)
        found.append(_on_table("metric", metrics, *tests))
    return found


def sort_of(listing: Listing) -> str:
    """With a span of time, its own index both filters and sorts."""
    return listing.sort or ("-started_at" if listing.since or listing.until else "-id")


def page_query(connection: sa.Connection, listing: Listing) -> sa.Select[Any]:
    """One more row than the page holds, each with its `sort_key`.

    SQLite keeps no statistics on ranges, and guesses badly. So this counts a little to find a
    rare filter, and otherwise walks the one index that is already in the right order.
    """
    sort, tests = sort_of(listing), conditions(listing)
    name, steer = sort.lstrip("-"), connection.dialect.name == "sqlite"
    rare = next((test for test in tests if _is_rare(connection, test)), None) if steer else None
    query, tie = sa.select(trials), trials.c.id
    walked, key = None, trials.c.get(name, tie)
    if name.startswith("metrics."):
        sorter = metrics.alias("sorter")
        metric = name.removeprefix("metrics.")
        on = (_unindexed(trials.c.id) if rare else trials.c.id) == sorter.c.trial
        query = query.join(sorter, on).where(sorter.c.name == metric)
        key, tie = sorter.c.value, sorter.c.trial
        for span in listing.metric:
            query = query.where(*_range(key, span)) if span.startswith(f"{metric}:") else query
    elif name == "started_at":
        walked = next((test for test in tests if test.name == name), None)
    elif tests and tests[0].name == "tag" and not rare:
        walker = tags.alias("walker")
        query = query.join(walker, walker.c.trial == trials.c.id)
        query = query.where(walker.c.tag == listing.tag[0])
        key = tie = walker.c.trial
    elif tests and tests[0].name != "started_at":
        several = tests[0].name == "outcome" and len(listing.outcome) > 1
        walked = None if several else tests[0]
    if rare:
        query, walked = query.where(trials.c.id.in_(rare.matches)), None
    query = query.where(*(t.indexed if t is walked or not steer else t.plain for t in tests))
    order = [key] if key is tie else [key, tie]
    ranked: list[Column] = [_unindexed(column) if rare else column for column in order]
    if listing.cursor:
        here, after = sa.tuple_(*ranked), _read_cursor(listing.cursor, sort)[-len(order) :]
        bound = sa.tuple_(*(sa.literal(v, c.type) for v, c in zip(after, order, strict=True)))
        query = query.where(here < bound if sort.startswith("-") else here > bound)
    ranked = [column.desc() for column in ranked] if sort.startswith("-") else ranked
    return query.add_columns(key.label("sort_key")).order_by(*ranked).limit(listing.limit + 1)


def _is_rare(connection: sa.Connection, test: Condition) -> bool:
    return connection.execute(test.matches.offset(FEW).limit(1)).first() is None


def write_cursor(sort: str, key: Any, trial: int) -> str:
    value = key.isoformat() if isinstance(key, datetime) else key
    return base64.urlsafe_b64encode(json.dumps([sort, value, trial]).encode()).decode()


def _read_cursor(cursor: str, sort: str) -> tuple[Any, int]:
    try:
        made_for, key, trial = json.loads(base64.urlsafe_b64decode(cursor))
        if made_for != sort or not 0 < int(trial) <= MAX_ID:
            raise ValueError
        return datetime.fromisoformat(key) if "started_at" in sort else float(key), int(trial)
    except (ValueError, TypeError, OverflowError):
        raise InputError("the cursor is not the `next` of a page with this sort") from None
