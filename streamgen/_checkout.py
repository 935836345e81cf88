"""Lets the package be imported straight from a checkout, where kernels/ and schemas/ lie beside it.

That happens whenever Python is started in the checkout, even with another copy installed.
"""

import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

_PACKAGE = Path(__file__).parent


def _adopt(name: str) -> None:
    """Import the checkout's folder of this name as a subpackage of streamgen."""
    spec = spec_from_file_location(f"streamgen.{name}", _PACKAGE.parent / name / "__init__.py")
    assert spec is not None and spec.loader is not None
    sys.modules[spec.name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    setattr(sys.modules["streamgen"], name, module)


if not (_PACKAGE / "kernels").is_dir():
    _adopt("kernels")
    _adopt("schemas")
