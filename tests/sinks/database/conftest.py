import uuid

import pytest

from tests.kafka_broker import started
from tests.neo4j_server import LocalNeo4j


@pytest.fixture(scope="session")
def database(jdk):
    server = started(LocalNeo4j(password='s3cret "pass" \\word'))
    yield server
    server.stop()


@pytest.fixture
def label():
    """Keeps a test's graph apart from those of the others."""
    return f"N{uuid.uuid4().hex[:12]}"
