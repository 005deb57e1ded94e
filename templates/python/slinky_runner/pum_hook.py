"""Runs an application hook that is written for PUM."""

import decimal
import inspect
import os
import sys

from . import modules
from .failures import Refusal


class Hook:
    def __init__(self, path, root):
        sys.path[:0] = [os.path.dirname(path), root]
        modules.find_driver("psycopg")
        name = os.path.splitext(os.path.basename(path))[0]
        self.kind = getattr(modules.load(path, package=name), "Hook", None)
        if not inspect.isclass(self.kind) or "HookBase" not in (base.__name__ for base in self.kind.__mro__):
            raise Refusal("A hook in Python must define a class Hook that derives from pum.HookBase.")
        arguments = list(inspect.signature(self.kind.run_hook).parameters.values())[1:]
        named = [it.name for it in arguments if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)]
        if inspect.isabstract(self.kind) or "connection" not in named:
            raise Refusal("The class Hook must have a method run_hook that takes the argument connection.")
        self.arguments = [name for name in named if name != "connection"]

    def describe(self):
        return {"style": "hook", "arguments": self.arguments}

    def run(self, run, warn):
        import psycopg

        parameters = {name: typed(value, name in run["decimals"]) for name, value in run["parameters"].items()}
        connection = psycopg.connect(run["url"])
        hook = self.kind()
        hook._prepare(connection=connection, parameters=parameters)
        hook.run_hook(connection=connection, **{name: parameters[name] for name in self.arguments if name in parameters})
        modules.commit(connection, "The hook")
        connection.close()


def typed(value, is_decimal):
    """PUM gives a decimal as a float. One that has too many digits for a float arrives as text, and stays exact."""
    if not is_decimal or value is None:
        return value
    return decimal.Decimal(value) if isinstance(value, str) else float(value)
