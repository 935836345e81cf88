from tests.sinks.database.conftest import database, falkor, falkor_server, label, lbug, neo4j, target  # noqa: F401
