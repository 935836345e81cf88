import uuid

import pytest

from tests.sinks.database.targets import FalkorTarget, LadybugTarget, Neo4jTarget


@pytest.fixture
def label():
    """Keeps a test's graph apart from those of the others."""
    return f"N{uuid.uuid4().hex[:12]}"


@pytest.fixture
def neo4j(database, monkeypatch):
    monkeypatch.setenv("NEO4J_PASSWORD", database.password)
    database.query("MATCH (n) DETACH DELETE n")
    return Neo4jTarget(database)


@pytest.fixture
def falkor(falkor_server, label, monkeypatch):
    monkeypatch.setenv("FALKORDB_PASSWORD", falkor_server.password)
    return FalkorTarget(falkor_server, label)


@pytest.fixture
def lbug(tmp_path):
    return LadybugTarget(tmp_path / "graph.lbug")


@pytest.fixture(
    params=["falkor", "lbug", pytest.param("neo4j", marks=[pytest.mark.slow, pytest.mark.timeout(900)])]
)
def target(request):
    """An empty graph in each of the three databases."""
    return request.getfixturevalue(request.param)
