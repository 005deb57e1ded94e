"""Runs a delta, a pre-all or a post-all file of PUM's older layout. Such a file opens its own connections."""

import importlib
import inspect
import os
import sys
import types

from . import modules


class DeltaPy:
    """Stands in for the base class of deltas, which PUM had before its version 1."""

    def __init__(self, current_db_version, delta_dir, delta_dirs, pg_service, upgrades_table, variables=None):
        self.current_db_version = current_db_version
        self.delta_dir = delta_dir
        self.delta_dirs = delta_dirs
        self.pg_service = pg_service
        self.upgrades_table = upgrades_table
        self.variables = variables

    def run(self):
        raise NotImplementedError(f"{type(self).__name__} has no method run.")

    def write_message(self, text):
        print(f"{type(self).__name__}: {text}")


def base_class():
    """Returns the installed PUM's DeltaPy. If that PUM has none, the stand-in takes its name."""
    try:
        return importlib.import_module("pum.core.deltapy").DeltaPy
    except ModuleNotFoundError as error:
        if not error.name.startswith("pum."):
            raise
    core, deltapy = types.ModuleType("pum.core"), types.ModuleType("pum.core.deltapy")
    deltapy.DeltaPy, core.deltapy, sys.modules["pum"].core = DeltaPy, deltapy, core
    sys.modules.update({"pum.core": core, "pum.core.deltapy": deltapy})
    return DeltaPy


class Delta:
    def __init__(self, path):
        self.path = path

    def describe(self):
        # A delta may do its work as it is imported, so only its syntax can be checked beforehand.
        modules.compiled(self.path)
        return {"style": "delta"}

    def run(self, run, warn):
        base = base_class()
        module = modules.load(self.path)
        folder = os.path.dirname(self.path) + os.sep
        for _, kind in inspect.getmembers(module, inspect.isclass):
            if issubclass(kind, base) and kind is not base:
                context = run["version"], folder, run["folders"], os.environ["PGSERVICE"], None
                kind(*context, variables=run["parameters"]).run()
