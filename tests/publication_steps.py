"""Runs in a child process: publish one cycle, with a fault at a chosen file operation."""

import errno
import os
import signal
import sys

from oi_core import load_settings
from oi_flows.running.periods import Period
from oi_flows.running.runs import open_run

OPERATIONS = {"open", "os.mkdir", "os.rename", "os.link", "os.utime"}
STRIDE_INSIDE_DRAFT = 100  # of some hundreds of like operations on chunks, a sample


def interrupt_publication(config, time, step, fault):
    store, seen = str(config.parent / "store"), {"inside": -1, "steps": -1, "armed": False}
    done = set()

    def watch(event, arguments):
        if not (seen["armed"] and event in OPERATIONS and str(arguments[0]).startswith(store)):
            return
        if (event, str(arguments[0])) in done:
            return
        done.add((event, str(arguments[0])))
        if "/draft/" in str(arguments[0]):
            seen["inside"] += 1
            if seen["inside"] % STRIDE_INSIDE_DRAFT:
                return
        seen["steps"] += 1
        if seen["steps"] == step and fault == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if seen["steps"] >= step:
            seen["armed"] = False
            seen["failed"] = True
            raise OSError(errno.ENOSPC, "No space left on device")

    def stage(name, function):
        seen["armed"] = name == "publication"
        return function

    sys.addaudithook(watch)
    try:
        with open_run(load_settings(config)) as run:
            run.work_through(Period([time], force=True), lambda time: run.cycle(time, stage))
    finally:
        # A library may swallow the error, as when a folder that it makes exists already.
        os._exit(errno.ENOSPC if "failed" in seen else int(sys.exception() is not None))
