import gc
import logging
import os
import shutil

import pytest
from hypothesis import settings

from tests.support import unavailable

pytest_plugins = ["tests.kafka_broker", "tests.database_servers"]

# Hundreds of tests start the command, which would otherwise compile its source each time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
gc.set_threshold(100_000)  # as the command does

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


# A test that uses one of these fixtures needs a real server.
SERVER_FIXTURES = {"jdk", "kafka"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SERVER_FIXTURES & set(item.fixturenames):
            item.add_marker("slow")
            item.add_marker(pytest.mark.timeout(900))  # Maven may have to fetch the server first


@pytest.fixture(scope="session")
def jdk():
    if not (shutil.which("javac") and shutil.which("mvn")):
        unavailable("needs a JDK and Maven")


@pytest.fixture(autouse=True)
def plain_logging():
    """Undo the CLI's logging set-up after a test that runs it in this process."""
    yield
    log = logging.getLogger("streamgen")
    log.handlers, log.propagate = [], True
    log.setLevel(logging.NOTSET)
