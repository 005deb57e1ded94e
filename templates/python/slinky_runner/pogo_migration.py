"""Runs a migration that is written for pogo."""

import ast
import inspect

from . import modules
from .failures import Refusal


def is_pogos(module):
    return any(inspect.iscoroutinefunction(inspect.unwrap(getattr(module, it, None))) for it in ("apply", "rollback"))


def does_something(function):
    """The functions that pogo writes into a new file have only a docstring, a pass or an ellipsis."""
    if function is None:
        return False
    try:
        body = ast.parse(inspect.getsource(function)).body[0].body
    except (OSError, SyntaxError, TypeError, ValueError, AttributeError):
        return True
    return not all(map(is_filler, body))


def is_filler(statement):
    is_constant = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return is_constant or isinstance(statement, ast.Pass)


class Migration:
    def __init__(self, module):
        modules.find_driver("asyncpg")
        if not hasattr(module, "apply"):
            raise Refusal("The migration has a rollback function, and no apply function.")
        self.module = module

    def describe(self):
        return {
            "style": "pogo",
            "depends": modules.depends_of(self.module),
            "transactional": bool(getattr(self.module, "__transaction__", True)),
            "rollbacks": [does_something(getattr(self.module, "rollback", None))],
        }

    def run(self, run, warn):
        import asyncio

        asyncio.run(self.call(getattr(self.module, run["direction"]), run["url"], run["transactional"]))

    async def call(self, function, url, transactional):
        import asyncpg

        db = await asyncpg.connect(url)
        if transactional:
            await db.transaction().start()
        await function(db)
        if db.is_closed():
            raise Refusal("The migration closed the connection that it was given.")
        if db.is_in_transaction():
            if not transactional:
                raise Refusal("The migration began a transaction and did not end it.")
            if await db.execute("COMMIT") != "COMMIT":
                raise Refusal("The migration caught an error that had aborted its transaction, so its work was lost.")
        await db.close()
