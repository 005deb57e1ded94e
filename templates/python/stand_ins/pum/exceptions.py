class PumException(Exception):
    pass


class PumHookError(PumException):
    pass


class PumSqlError(PumException):
    pass


class PumConfigError(PumException):
    pass
