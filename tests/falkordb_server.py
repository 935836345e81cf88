"""Real FalkorDB for the tests."""

import os
import sys

import falkordb
import redis

from tests.local_servers import DEPLOY, Server, free_port


class LocalFalkorDB(Server):
    """deploy/local-falkordb on a free port, with any further arguments."""

    def __init__(self, *arguments, password=""):
        self.port = free_port()
        self.password = password
        self.env = os.environ | {"FALKORDB_PASSWORD": password}
        script = [sys.executable, DEPLOY / "local-falkordb"]
        super().__init__("env", f"FALKORDB_PASSWORD={password}", *script, "--port", self.port, *arguments)

    def url(self, graph):
        return f"falkor://127.0.0.1:{self.port}/{graph}"

    def client(self):
        return falkordb.FalkorDB("127.0.0.1", self.port, self.password or None)

    def answers(self):
        try:
            with self.client() as client:
                return client.connection.ping()
        except redis.ConnectionError:
            return False

    def query(self, graph, text):
        with self.client() as client:
            return client.select_graph(graph).query(text).result_set
