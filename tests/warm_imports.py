"""What the forks of warm_command.py find loaded."""

from numba.core.registry import cpu_target

import streamgen.cli.main  # noqa: F401
import tests.warm_command  # noqa: F401

cpu_target.target_context.refresh()  # as loading the first kernel does
