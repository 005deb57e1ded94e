"""Describes an exception for the parent."""

import os
import sys
import traceback


class Refusal(Exception):
    """The file breaks its contract. The message says all, so no traceback is shown."""


def chain_of(error):
    """Returns the exception, and then each one that led to it."""
    chain = []
    while error is not None and error not in chain:
        chain.append(error)
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
    return chain


def sqlstate_of(error):
    return getattr(error, "sqlstate", None) or getattr(error, "pgcode", None)


def describe(error, path, own_folder):
    chain = chain_of(error)
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == path]
    if isinstance(error, SyntaxError) and error.filename == path:
        lines.append(error.lineno)
    is_refusal = isinstance(error, Refusal)
    return {
        "message": str(error) if is_refusal else headline_of(error),
        # A step that is a string of SQL has no frame, so it notes the line on which it was declared.
        "line": lines[-1] if lines else getattr(error, "step_line", None),
        "traceback": "" if is_refusal else "\n".join(filter(None, (text_of(it, own_folder) for it in chain[::-1]))),
        "sqlstates": [code for code in map(sqlstate_of, chain) if code],
        "missing": missing_module(error, own_folder),
        "executable": sys.executable,
    }


def missing_module(error, own_folder):
    """A name that a stand-in lacks calls for the real package too."""
    is_stand_in = isinstance(error, ImportError) and (error.path or "").startswith(own_folder + os.sep)
    return error.name if is_stand_in or isinstance(error, ModuleNotFoundError) else None


def headline_of(error):
    if isinstance(error, SystemExit):
        return f"The file called sys.exit({error.code!r}) before it had finished."
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    first_line = text.strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line}" if first_line else type(error).__name__


def text_of(error, own_folder):
    """Formats one exception as Python would, without the frames of this program and of the import machinery."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((own_folder + os.sep, "<frozen importlib"))
    ]
    if not frames and not isinstance(error, SyntaxError):
        return ""
    heading = ["Traceback (most recent call last):\n"] if frames else []
    ending = traceback.format_exception_only(type(error), error)
    return "".join(heading + traceback.format_list(frames) + ending).rstrip()
