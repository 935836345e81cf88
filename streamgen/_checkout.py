"""Lets the package be imported straight from a checkout, where kernels/ and schemas/ lie beside it.

That happens whenever Python is started in the checkout, even with another copy installed.
"""

import sys
from pathlib import Path

_PACKAGE = Path(__file__).parent

if not (_PACKAGE / "kernels").is_dir():
    sys.modules["streamgen"].__path__.append(str(_PACKAGE.parent))
