"""Stands in for yoyo where it is not installed. It has only what a migration imports."""

import logging
import sys
import traceback

logger = logging.getLogger("yoyo.migrations")


def _collector():
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if "__yoyo_collector__" in frame.f_globals:
            return frame.f_globals["__yoyo_collector__"]
    raise RuntimeError("step and group can be called only while a migration is being loaded.")


def step(*arguments, **options):
    return _collector().add_step(*arguments, **options)


def group(*arguments, **options):
    return _collector().add_step_group(*arguments, **options)


transaction = group
