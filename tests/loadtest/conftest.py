from tests.sinks.database.conftest import falkor, label, lbug, neo4j, target  # noqa: F401
