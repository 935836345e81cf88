"""--metrics-port: a run's figures for Prometheus, read when they are scraped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from streamgen.core.errors import UsageError, require
from streamgen.run.summary import Summary

_COUNTERS = {
    "edges": "Edges added.",
    "events": "Events sent: adds, updates, deletes and duplicates.",
    "late": "Events sent late on purpose.",
    "duplicates": "Events sent a second time on purpose.",
    "deletes": "Edges deleted, and in a typed graph nodes too.",
    "updates": "Updates of a typed graph's nodes and edges.",
}
_GAUGES = {
    "nodes": "Nodes in the graph.",
    "lag_seconds": "How far behind its schedule the stream is.",
    "max_lag_seconds": "The furthest behind its schedule that the stream has been.",
}


class _Collector:
    def __init__(self, summarize: Callable[[], Summary]) -> None:
        self._summarize = summarize

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        summary = self._summarize()
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"streamgen_{name}", meaning, getattr(summary, name))
        for name, meaning in _GAUGES.items():
            yield GaugeMetricFamily(f"streamgen_{name}", meaning, getattr(summary, name))
        for name, value in summary.sink.items():
            if isinstance(value, int | float):
                yield GaugeMetricFamily(f"streamgen_sink_{name}", f"The sink's {name}.", value)


@contextmanager
def serve_metrics(host: str, port: int, summarize: Callable[[], Summary]) -> Iterator[None]:
    prometheus = require("prometheus_client", "metrics", "--metrics-port")
    registry = prometheus.CollectorRegistry()
    registry.register(_Collector(summarize))
    prometheus.ProcessCollector(registry=registry)
    try:
        server, _ = prometheus.start_http_server(port, host, registry)
    except (OSError, UnicodeError) as error:
        raise UsageError(
            f"--metrics-port {port}: cannot listen on {host} ({error}); choose another"
        ) from None
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()
