from . import group, logger, step, transaction

__all__ = ["group", "logger", "step", "transaction"]
