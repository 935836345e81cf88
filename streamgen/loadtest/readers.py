"""The connections that run the queries.

All readers take jobs from one pipe, so a slow query holds up no job that another reader could do. Jobs have a fixed
size and results are short lines, which a pipe passes whole. A server's readers are threads of a few processes, so that
they take no time from the interpreter that writes. An embedded database's can only be threads of this one.
"""

import contextlib
import json
import os
import pickle
import select
import struct
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Sequence
from typing import Any, NamedTuple

from streamgen.core import units
from streamgen.core.errors import RunError, StreamgenError
from streamgen.loadtest.built_in import Statement
from streamgen.sinks.database.connection import Connection, Database, DatabaseError
from streamgen.sinks.output import Output, make_database

# Its number, when it is due, the statement, and the ids for $node and $other.
_JOB = struct.Struct("qdqqq")
Job = tuple[int, float, int, int, int]
JOBS_IN_A_WRITE = select.PIPE_BUF // _JOB.size
_READY = -1  # in place of a job's number
_LONGEST_ERROR = 300
_EXIT_SECONDS = 1.0


class Result(NamedTuple):
    number: int
    began: float
    ended: float
    cpu_seconds: float
    error: str | None


class Readers:
    def __init__(self, statements: Sequence[Statement], timeout: float) -> None:
        self._statements, self._timeout = statements, timeout
        self._processes: list[subprocess.Popen[bytes]] = []
        self._threads: list[threading.Thread] = []
        self._open: list[int] = []
        self._unfinished_line = b""

    def start(self, database: Database, output: Output, count: int, stopping: threading.Event) -> None:
        """Returns when every reader has its connection."""
        jobs, self._jobs = os.pipe()
        self._results, results = os.pipe()
        self._open = [self._jobs, self._results]
        for end in self._open:
            os.set_blocking(end, False)
        try:
            if database.embedded:
                self._threads = _start_threads(
                    database, count, self._statements, self._timeout, jobs, results
                )
            else:
                processes = min(count, len(os.sched_getaffinity(0)))
                for number in range(processes):
                    self._start_process(output, len(range(number, count, processes)), jobs, results)
        finally:
            os.close(jobs)
            os.close(results)
        while count and not stopping.wait(0.01):
            for result in self.results():
                if result.error:
                    raise RunError(f"a reader could not connect: {result.error}")
                count -= 1

    def offer(self, jobs: Sequence[Job]) -> bool:
        """Queue up to JOBS_IN_A_WRITE jobs: all of them, or none if the pipe is full."""
        try:
            os.write(self._jobs, b"".join(_JOB.pack(*job) for job in jobs))
        except (BlockingIOError, BrokenPipeError):  # `results` reports readers that have ended
            return False
        return True

    def results(self) -> list[Result]:
        """Those that have come since the last call."""
        ended = [process.returncode for process in self._processes if process.poll() is not None]
        data = self._unfinished_line
        with contextlib.suppress(BlockingIOError):
            data += os.read(self._results, 1 << 20)
        lines, _, self._unfinished_line = data.rpartition(b"\n")
        if not lines and (ended or not all(thread.is_alive() for thread in self._threads)):
            raise RunError(
                "a reader of streamgen's own ended early" + (f", with status {ended[0]}" if ended else "")
            )
        return [Result(*each) for each in json.loads(b"[" + lines.replace(b"\n", b",") + b"]")]

    def close(self) -> None:
        while self._open:
            os.close(self._open.pop())
        for process in self._processes:
            process.kill()
            process.communicate()
        deadline = time.monotonic() + _EXIT_SECONDS
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _start_process(self, output: Output, count: int, jobs: int, results: int) -> None:
        # Not multiprocessing, which would run a caller's own script again. In its own group, Ctrl-C passes it by.
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=(jobs, results),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            process_group=0,
        )
        self._processes.append(process)
        assert process.stdin is not None
        pickle.dump((output, count, self._statements, self._timeout, jobs, results), process.stdin)
        process.stdin.flush()


def serve() -> None:
    """A reader process. It ends when its input closes, so it never outlives the run."""
    output, count, statements, timeout, jobs, results = pickle.load(sys.stdin.buffer)
    threading.excepthook = _crash
    try:
        database = make_database(output)
        assert database is not None
        database.connect()
        _start_threads(database, count, statements, timeout, jobs, results)
    except StreamgenError as error:
        _report(results, _READY, 0, 0, 0, str(error)[:_LONGEST_ERROR])
    sys.stdin.buffer.read()
    os._exit(0)


def _crash(failure: threading.ExceptHookArgs) -> None:
    """A reader that is gone must end the run, or the database would be blamed for the reads that wait."""
    traceback.print_exception(failure.exc_value)
    os._exit(1)


def _start_threads(
    database: Database, count: int, statements: Sequence[Statement], timeout: float, jobs: int, results: int
) -> list[threading.Thread]:
    threads = []
    for _ in range(count):
        arguments = (database.connection(), statements, timeout, os.dup(jobs), os.dup(results))
        threads.append(threading.Thread(target=_read, args=arguments, name="streamgen-reader", daemon=True))
        threads[-1].start()
    return threads


def _read(
    connection: Connection, statements: Sequence[Statement], timeout: float, jobs: int, results: int
) -> None:
    try:
        with contextlib.suppress(DatabaseError):  # so that no latency includes opening a socket
            connection.read("RETURN 1", None, timeout)
        _report(results, _READY, 0, 0, 0, None)
        while job := os.read(jobs, _JOB.size):
            number, due, statement, node, other = _JOB.unpack(job)
            if (wait := due - time.monotonic()) > 0:
                time.sleep(wait)
            began, cpu, error = time.monotonic(), time.thread_time(), None
            # Under overload, jobs enter the pipe just short of the timeout. With no leeway, none would ever be run.
            if began - due > 2 * timeout:
                error = never_started(timeout)
            else:
                text, parameters = statements[statement]
                try:
                    connection.read(
                        text, {name: node if name == "node" else other for name in parameters}, timeout
                    )
                except DatabaseError as failure:
                    error = str(failure)[:_LONGEST_ERROR] or "failed"
            _report(results, number, began, time.monotonic(), time.thread_time() - cpu, error)
    except BrokenPipeError:
        pass  # the run is over
    finally:
        os.close(jobs)
        os.close(results)


def never_started(timeout: float) -> str:
    return f"no reader was free within {units.plain_number(timeout)}s"


def _report(results: int, *result: Any) -> None:
    os.write(results, json.dumps(result).encode() + b"\n")
