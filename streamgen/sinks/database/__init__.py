"""The sink for graph databases: lanes that commit Cypher, over a connection for each protocol."""
