"""Collects and runs the steps of a migration that is written for yoyo."""

import importlib
import sys
import traceback

from . import modules
from .failures import Refusal, sqlstate_of

# A timeout or a cancelled statement says nothing about the step, so it is never ignored.
NEVER_IGNORED = ("57014", "55P03")


class Step:
    """One step with its two actions, or a group of steps."""

    def __init__(self, line, ignore_errors, actions=None, members=()):
        if ignore_errors not in (None, "apply", "rollback", "all"):
            raise ValueError('ignore_errors must be "apply", "rollback" or "all".')
        self.line, self.ignore_errors, self.actions, self.members = line, ignore_errors, actions, members

    def leaves(self):
        return [self] if self.actions else [leaf for member in self.members for leaf in member.leaves()]


class Collector:
    """Provides step and group to one file. As in yoyo, each call counts, whatever the file does with its result."""

    def __init__(self, path):
        self.path = path
        self.steps = []

    def names(self):
        """Returns the names that yoyo gives every migration. Importing them from yoyo gives the same ones."""
        names = {"step": self.add_step, "group": self.add_step_group, "transaction": self.add_step_group}
        return {**names, "__yoyo_collector__": self}

    def add_step(self, apply, rollback=None, ignore_errors=None):
        for action in (apply, rollback):
            if action and not isinstance(action, str) and not callable(action):
                raise TypeError("A step's apply and rollback must each be a string of SQL or a function.")
        return self.add(Step(self.line(), ignore_errors, actions={"apply": apply, "rollback": rollback}))

    def add_step_group(self, *listed, steps=(), ignore_errors=None):
        members = [step for it in (*listed, steps) for step in ([it] if isinstance(it, Step) else it)]
        for member in members:
            self.steps.remove(member)
        return self.add(Step(self.line(), ignore_errors, members=members))

    def add(self, step):
        self.steps.append(step)
        return step

    def line(self):
        frames = traceback.walk_stack(sys._getframe())
        return next((line for frame, line in frames if frame.f_code.co_filename == self.path), None)


class Migration:
    def __init__(self, module, steps, driver):
        self.module, self.steps = module, steps
        self.driver = modules.find_driver(driver, "psycopg2", "psycopg")

    def describe(self):
        leaves = [leaf for step in self.steps for leaf in step.leaves()]
        return {
            "style": "yoyo",
            "depends": modules.depends_of(self.module),
            "transactional": bool(getattr(self.module, "__transactional__", True)),
            "rollbacks": [bool(leaf.actions["rollback"]) for leaf in leaves],
        }

    def run(self, run, warn):
        Runner(importlib.import_module(self.driver), run, warn).run(self.steps)


class Runner:
    """Runs steps on one connection. Each step commits, so that a step's own rollback() undoes no earlier step."""

    def __init__(self, driver, run, warn):
        self.driver, self.warn = driver, warn
        self.direction, self.force, self.transactional = run["direction"], run["force"], run["transactional"]
        self.connection = driver.connect(run["url"])
        self.connection.autocommit = not self.transactional
        # How many of the steps and groups that are running may ignore an error. Nothing commits inside those.
        self.depth = 0

    def run(self, steps):
        self.run_all(steps)
        if self.connection.info.transaction_status:
            raise Refusal("The migration began a transaction and did not end it.")
        self.connection.close()

    def run_all(self, steps):
        for step in steps if self.direction == "apply" else reversed(steps):
            try:
                if self.force or step.ignore_errors in (self.direction, "all"):
                    self.tolerate(step)
                else:
                    self.perform(step)
                if self.depth == 0:
                    self.conclude()
            except Exception as error:
                vars(error).setdefault("step_line", step.line)
                raise

    def perform(self, step):
        action = step.actions and step.actions[self.direction]
        if not action:
            self.run_all(step.members)
        elif isinstance(action, str):
            self.execute(action)
        else:
            action(self.connection)

    def tolerate(self, step):
        is_nested = self.depth > 0 and not self.connection.autocommit
        savepoint = f"SAVEPOINT yoyo_{id(step)}"
        if is_nested:
            self.execute(savepoint)
        self.depth += 1
        try:
            self.perform(step)
        except self.driver.DatabaseError as error:
            if self.connection.closed or sqlstate_of(error) in NEVER_IGNORED:
                raise
            if is_nested:
                self.execute(f"ROLLBACK TO {savepoint}")
            else:
                self.connection.rollback()
            self.warn("ignored an error: " + str(error).strip().partition("\n")[0])
        finally:
            self.depth -= 1

    def conclude(self):
        # Outside the runner's transaction, one step may BEGIN and a later one COMMIT.
        if self.transactional or not self.connection.autocommit:
            modules.commit(self.connection, "A step")

    def execute(self, sql):
        with self.connection.cursor() as cursor:
            cursor.execute(sql)
