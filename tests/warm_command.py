"""Runs the command in a fork of a process that has numba loaded already, which saves a second each time."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["__main__", "tests.warm_imports"])


def run_warm(words, input=b"", cwd=None, timeout=300):
    """Like subprocess.run with captured output. The standard streams are files, not pipes."""
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("stdin", "stdout", "stderr")]
        streams[0].write_bytes(input)
        process = _FORKS.Process(target=_main, args=(words, streams, cwd or os.getcwd(), dict(os.environ)))
        process.start()
        try:
            process.join(timeout)
            assert process.exitcode is not None, f"it still ran after {timeout} s"
        finally:
            process.kill()
        return subprocess.CompletedProcess(
            words, process.exitcode, *(each.read_bytes() for each in streams[1:])
        )


def _main(words, streams, cwd, environment):
    from streamgen.cli.main import main

    for number, path in enumerate(streams):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT if number else os.O_RDONLY), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["streamgen", *words]
    main()
