"""One Neo4j and one FalkorDB for all the tests of a process."""

import pytest

from tests.falkordb_server import LocalFalkorDB
from tests.kafka_broker import started
from tests.neo4j_server import LocalNeo4j

PASSWORD = 's3cret "pass" \\word'


@pytest.fixture(scope="session")
def database(jdk):
    server = started(LocalNeo4j(password=PASSWORD))
    yield server
    server.stop()


@pytest.fixture(scope="session")
def falkor_server():
    with LocalFalkorDB(password=PASSWORD) as server:
        yield server
