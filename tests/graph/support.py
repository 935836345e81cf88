import itertools
from contextlib import closing

import streamgen
from tests.support import START


def events(graph, count=None, **options):
    """The first events of a typed stream, as dicts."""
    options = {"start": START, "speed": "max", "batch_size": 2048} | options
    with closing(streamgen.edges(graph, **options)) as stream:
        return [event._asdict() for event in itertools.islice(stream, count)]
