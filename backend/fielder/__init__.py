"""Fielder's server, command line and Python client. The client is all that is public here."""

from fielder.client.client import Client
from fielder.client.models import FielderError, Group, Run, Trial

__all__ = ["Client", "FielderError", "Group", "Run", "Trial"]
