"""The tables. A change here needs a migration."""

from datetime import UTC, datetime

import sqlalchemy as sa

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
    }
)
Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


class UtcTime(sa.TypeDecorator[datetime]):
    """Stored without a zone, in UTC, the same on both databases."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value.astimezone(UTC).replace(tzinfo=None) if value and value.tzinfo else value

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


counters = sa.Table(
    # A trial has its number from its start, but its row only from its end.
    "counters",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("value", sa.BigInteger, nullable=False),
)
cells = sa.Table(
    "cells",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("config", sa.JSON, nullable=False),
)
runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", Id, primary_key=True, autoincrement=False),
    sa.Column("uid", sa.Text, nullable=False, unique=True),
    sa.Column("key", sa.Text, unique=True),
    sa.Column("station", sa.Text, nullable=False),
    sa.Column("cell", sa.Text, nullable=False),
    sa.Column("cell_digest", sa.ForeignKey("cells.digest"), nullable=False),
    sa.Column("operator", sa.Text, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("spec", sa.JSON, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("reason", sa.Text, nullable=False),
)
trials = sa.Table(
    "trials",
    metadata,
    sa.Column("id", Id, primary_key=True, autoincrement=False),
    sa.Column("uid", sa.Text, nullable=False, unique=True),
    sa.Column("task", sa.Text, nullable=False),
    sa.Column("cell", sa.Text, nullable=False),
    sa.Column("cell_digest", sa.ForeignKey("cells.digest"), nullable=False),
    sa.Column("run", sa.BigInteger),
    sa.Column("step", sa.BigInteger),
    sa.Column("seed", sa.BigInteger, nullable=False),
    sa.Column("live", sa.Boolean, nullable=False),
    sa.Column("operator", sa.Text, nullable=False),
    sa.Column("version", sa.Text, nullable=False),
    sa.Column("started_at", UtcTime, nullable=False),
    sa.Column("outcome", sa.Text, nullable=False),
    sa.Column("original_outcome", sa.Text),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("cause", sa.Text),
    sa.Column("params", sa.JSON, nullable=False),
    sa.Column("metrics", sa.JSON, nullable=False),
    sa.Column("tags", sa.JSON, nullable=False),
    sa.Column("note", sa.Text, nullable=False),
    *(
        sa.Index(f"ix_trials_{name}", name, "id")
        for name in ("task", "cell", "run", "started_at", "outcome", "cause")
    ),
)
samples = sa.Table(
    "trial_samples",
    metadata,
    sa.Column("trial", Id, sa.ForeignKey("trials.id"), primary_key=True, autoincrement=False),
    sa.Column("zlib_json", sa.LargeBinary, nullable=False),
)
# These two repeat a trial's `tags` and `metrics` columns, so that they can be searched.
tags = sa.Table(
    "trial_tags",
    metadata,
    sa.Column("tag", sa.Text, primary_key=True),
    sa.Column("trial", Id, sa.ForeignKey("trials.id"), primary_key=True),
    sqlite_with_rowid=False,
)
metrics = sa.Table(
    "trial_metrics",
    metadata,
    sa.Column("trial", Id, sa.ForeignKey("trials.id"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("value", sa.Double, nullable=False),
    sa.Index("ix_trial_metrics_value", "name", "value", "trial"),
    sqlite_with_rowid=False,
)
