"""Stands in for PUM where it is not installed. It has only what a hook imports."""

from . import exceptions
from .hook import HookBase
from .sql_content import CursorResult, SqlContent

__all__ = ["CursorResult", "HookBase", "SqlContent", "exceptions"]
