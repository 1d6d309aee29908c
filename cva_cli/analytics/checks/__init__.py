"""Tests of the simulation against closed forms, on a user's own inputs."""

from cva_cli.analytics.checks.table import check_tables

__all__ = ["check_tables"]
