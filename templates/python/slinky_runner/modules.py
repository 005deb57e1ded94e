"""Loads the user's files, and finds their drivers."""

import importlib.util
import os
import sys

from .failures import Refusal


def compiled(path):
    with open(path, "rb") as file:
        source = file.read()
    # Python itself honours a coding line and UTF-8's byte-order mark, and refuses UTF-16.
    if source[:2] in (b"\xff\xfe", b"\xfe\xff"):
        source = source.decode("utf-16")
    return compile(source, path, "exec", dont_inherit=True)


def load(path, names=(), package=None):
    """Runs a file as a module that begins with these names. A package can import its neighbours by relative names."""
    folders = [os.path.dirname(path)] if package else None
    spec = importlib.util.spec_from_file_location(package or "slinky_migration", path, submodule_search_locations=folders)
    module = importlib.util.module_from_spec(spec)
    vars(module).update(names)
    sys.modules[spec.name] = module
    exec(compiled(path), vars(module))
    return module


def depends_of(module):
    depends = getattr(module, "__depends__", [])
    ids = [depends] if isinstance(depends, str) else depends
    if not hasattr(ids, "__iter__") or not all(isinstance(it, str) for it in ids):
        raise Refusal("__depends__ must be a list of ids.")
    return sorted(ids)


def find_driver(*names):
    """Returns the first of these drivers that is installed, without importing it."""
    for name in names:
        if importlib.util.find_spec(name):
            return name
    raise ModuleNotFoundError(f"No module named {names[0]!r}", name=names[0])


def commit(connection, subject):
    """Commits on a connection of psycopg or psycopg2, which would roll a failed transaction back without a word."""
    in_error = 3
    if connection.closed:
        raise Refusal(f"{subject} closed the connection that it was given.")
    if connection.info.transaction_status == in_error:
        raise Refusal(f"{subject} caught an error that had aborted its transaction, so its work was lost.")
    connection.commit()
    # In autocommit mode, psycopg2 does not commit a transaction that was begun by a statement.
    if connection.info.transaction_status:
        connection.cursor().execute("COMMIT")
