import logging

import pytest
from hypothesis import settings

pytest_plugins = ["tests.kafka_broker"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def plain_logging():
    """Undo the CLI's logging set-up after a test that runs it in this process."""
    yield
    log = logging.getLogger("streamgen")
    log.handlers, log.propagate = [], True
    log.setLevel(logging.NOTSET)
