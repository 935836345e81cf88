"""The manual's examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import streamgen
from tests.neo4j_server import LocalNeo4j

ROOT = Path(__file__).parent.parent
SHELL = ["bash", "-euo", "pipefail", "-c"]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def execute(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def recipe(heading):
    """The commands under one of the README's headings."""
    section = (ROOT / "README.md").read_text().partition(f"## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(r"^\$ (.*)", section, re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name
)
def test_a_pages_examples_run_in_an_empty_folder(page, tmp_path):
    """`console` blocks need a server or the checkout, and are left out here."""
    execute([*SHELL, "\n".join(blocks(page, "sh"))], tmp_path)
    execute([sys.executable, "-c", "\n".join(blocks(page, "python"))], tmp_path)


def test_the_recipe_for_a_stream_processor(kafka, topic, tmp_path):
    broker, *commands = recipe("Feed a stream processor")
    assert broker.startswith("deploy/local-kafka &")
    script = "\n".join(commands).replace("127.0.0.1:9092/", f"{kafka}/{topic}-")
    assert "CREATE TABLE" in execute([*SHELL, script], tmp_path)
    found = streamgen.stats(f"kafka://{kafka}/{topic}-edges")
    assert (found.edges, found.missing_ids, found.repeated_ids) == (10**6, 0, 0)


def test_the_recipe_for_a_graph_database(jdk, tmp_path):
    *loading, server, streaming = recipe("Load-test a graph database")
    (tmp_path / "deploy").symlink_to(ROOT / "deploy")
    execute([*SHELL, "\n".join(loading)], tmp_path)
    assert server == "deploy/local-neo4j --data db &"
    with LocalNeo4j("--data", tmp_path / "db") as database:
        execute([*SHELL, streaming.replace("bolt://127.0.0.1:7687", database.url)], tmp_path)
        assert database.query("MATCH ()-[edge]->() RETURN count(edge)") == [[(100_000 - 4) * 4 + 5000]]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
