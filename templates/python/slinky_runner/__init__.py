"""Reads request.json, does what it asks, and writes answer.json beside it."""

import json
import os
import shutil
import signal
import sys
import threading

from . import failures, modules

FOLDER = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


def main():
    end_with_parent()
    with open(os.path.join(FOLDER, "request.json"), encoding="utf-8") as file:
        request = json.load(file)
    # The stand-ins come after the installed packages, so an installed package wins.
    sys.path += [os.path.join(FOLDER, "stand_ins"), os.getcwd()]
    sys.argv = [request["path"]]
    answer = {"warnings": []}
    try:
        program = load(request)
        if "run" in request:
            program.run(request["run"], answer["warnings"].append)
        else:
            answer["description"] = program.describe()
    except BaseException as error:
        answer["failure"] = failures.describe(error, request["path"], FOLDER)
    with open(os.path.join(FOLDER, "answer.json"), "w", encoding="utf-8") as file:
        json.dump(answer, file)


def load(request):
    """Returns an object with the methods describe and run, for the kind of file that the request names."""
    from . import pogo_migration, pum_delta, pum_hook, yoyo_migration

    path, contract = request["path"], request["contract"]
    if contract == "hook":
        return pum_hook.Hook(path, request["root"])
    if contract == "delta":
        return pum_delta.Delta(path)
    collector = yoyo_migration.Collector(path)
    module = modules.load(path, collector.names())
    if not collector.steps and pogo_migration.is_pogos(module):
        return pogo_migration.Migration(module)
    return yoyo_migration.Migration(module, collector.steps, request["driver"])


def end_with_parent():
    """Standard input is a pipe that closes when the parent dies. The file itself gets an empty input."""
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch():
        os.read(lifeline, 1)
        shutil.rmtree(FOLDER, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
