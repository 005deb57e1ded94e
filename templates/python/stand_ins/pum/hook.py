import abc

from .sql_content import SqlContent


class HookBase(abc.ABC):
    """The base of a hook's class."""

    def _prepare(self, connection, parameters=None):
        self._connection = connection
        self._parameters = dict(parameters or {})

    @abc.abstractmethod
    def run_hook(self, connection):
        """Does the hook's work. Each further argument receives the module's parameter of that name."""

    def execute(self, sql):
        """Runs SQL or a file of SQL, in which each {name} stands for a parameter."""
        SqlContent(sql).execute(self._connection, parameters=SqlContent.prepare_parameters(self._parameters))
