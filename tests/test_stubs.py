import ast
import inspect

import pytest

import streamgen
from tests import stubs


def declarations(text):
    """What a stub says, apart from its layout."""
    body = ast.parse(text).body
    for node in body:
        if isinstance(node, ast.FunctionDef):
            node.body = [ast.Constant((ast.get_docstring(node) or "").split())]
    return [ast.dump(node) for node in body]


@pytest.mark.parametrize("package", stubs.PACKAGES, ids=lambda package: package.__name__)
def test_the_stub_is_current(package):
    assert declarations(stubs.path(package).read_text()) == declarations(stubs.stub(package)), "make stubs"


def test_a_function_shows_its_keywords():
    parameters = inspect.signature(streamgen.publish).parameters
    assert next(iter(parameters)) == "model"
    assert (parameters["to"].default, parameters["rate"].kind) == ("-", inspect.Parameter.KEYWORD_ONLY)
    assert "to" not in inspect.signature(streamgen.stream).parameters
