from html.parser import HTMLParser

import networkx as nx
import pytest

from streamgen.analysis import distances
from streamgen.analysis.charts import CHARTS
from streamgen.analysis.drawing import short_number
from streamgen.analysis.report import report_page
from tests.analysis.graphs import measured

EDGES = list(nx.barabasi_albert_graph(1500, 3, seed=1).edges)


class Page(HTMLParser):
    def __init__(self, *inputs):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.source = report_page(inputs)
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, text):
        self.texts.append(text.strip())


def test_two_inputs_get_every_chart_that_they_have_data_for():
    page = Page(measured(EDGES, True, "timed", ts=range(len(EDGES))), measured(EDGES[:3000], True, "untimed"))
    assert page.tags.count("svg") == 2 * len(CHARTS) - 3  # no pair repeats, and one input has no times
    assert {chart.title for chart in CHARTS} | {CHARTS[-1].when_empty, "4,491", "3,000"} <= set(page.texts)


def test_a_name_stays_text_and_the_page_fetches_nothing(monkeypatch):
    monkeypatch.setattr(distances, "_VISITS", 1)
    name = '</title><script>alert("$x_1$")</script><img src=x> & ${style}.csv'
    page = Page(measured(EDGES, True, name + "\x1b\udcff"))
    assert name + "\\x1b\\udcff" in page.texts
    assert not {"script", "img", "link"} & set(page.tags)
    assert all(value.startswith("#") for key, value in page.attributes if key.endswith(("href", "src")))
    assert "://" not in page.source
    assert {"sampled", "90%, sampled from 64 nodes"} <= set(page.texts)
    assert any(text.startswith("sampled, from") for text in page.texts)


@pytest.mark.filterwarnings("error")
def test_degenerate_graphs_are_drawn_without_a_warning():
    only_deletes = measured([(0, 1)], True, id=[0], deleted=[True], ts=[0])
    assert Page(measured([(0, 0)], True), only_deletes).texts.count("No two nodes are connected.") == 2
    assert "1.90" in Page(measured(nx.star_graph(999).edges, True, ts=[2**62] * 999)).texts


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.001, "0.001"), (1e-4, "10⁻⁴"), (2e-12, "2×10⁻¹²"), (2500, "2.5k"), (1e7, "10M")],
)
def test_tick_labels(value, text):
    assert short_number(value) == text
