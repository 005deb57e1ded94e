# psycopg is imported late, since a delta imports this package too and may have only psycopg2.

import itertools
import pathlib
import re

from .exceptions import PumSqlError

# A file's comments may have braces, so PUM cuts them out before it fills in parameters. It does so in the bodies of
# functions too, and it knows a line comment only at the start of a line or after a semicolon.
BLOCK_COMMENT = re.compile(r"/\*[\s\S]*?\*/")
LINE_COMMENT = re.compile(r"(?:^|(?<=;))\s*--[^\n]*\n", re.MULTILINE)


class CursorResult:
    """The result of the last statement, which can be read after its cursor has closed."""

    def __init__(self, cursor):
        self.description = cursor.description
        self.rowcount = cursor.rowcount if cursor.description else 0
        self._rows = cursor.fetchall() if cursor.description else []
        self._unread = iter(self._rows)

    def fetchall(self):
        return self._rows

    def fetchone(self):
        return next(self._unread, None)

    def fetchmany(self, size=1):
        return list(itertools.islice(self._unread, size))


class SqlContent:
    """SQL as a string, as a psycopg.sql.SQL, or as the pathlib.Path of a file."""

    def __init__(self, sql):
        self.sql = sql

    @staticmethod
    def prepare_parameters(parameters):
        from psycopg.sql import Literal

        return {name: Literal(value) for name, value in (parameters or {}).items()}

    def validate(self, parameters):
        self._filled(parameters)
        return True

    def execute(self, connection, *, parameters=None, commit=False):
        from psycopg import ProgrammingError

        with connection.cursor() as cursor:
            try:
                cursor.execute(self._filled(parameters).as_string(connection))
            except ProgrammingError as error:
                raise PumSqlError(str(error)) from error
            # A file gives the result of its last statement, and a string that of its first.
            while isinstance(self.sql, pathlib.Path) and cursor.nextset():
                pass
            result = CursorResult(cursor)
        if commit:
            connection.commit()
        return result

    def _filled(self, parameters):
        from psycopg.sql import SQL

        sql = self.sql
        if isinstance(sql, pathlib.Path):
            sql = LINE_COMMENT.sub("", BLOCK_COMMENT.sub("", sql.read_text(encoding="utf-8-sig")))
        if isinstance(sql, str):
            sql = SQL(sql)
        try:
            return sql if parameters is None else sql.format(**parameters)
        except KeyError as error:
            raise PumSqlError(f"The SQL needs the parameter {error}, which is not given.") from None
