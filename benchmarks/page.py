"""docs/performance.md, in which each benchmark has a section that it rewrites."""

import os
import platform
import re
from pathlib import Path

PAGE = Path(__file__).parent.parent / "docs" / "performance.md"


def report(name: str, section: str, command: str, write: bool) -> None:
    section += f"\n`{command}` on {_machine()}.\n"
    print(section, flush=True)
    if write:
        opening, closing = f"<!-- section {name} -->\n", "<!-- end -->\n"
        before, found, rest = PAGE.read_text().partition(opening)
        after = rest.partition(closing)[2]
        PAGE.write_text(before + ("" if found else "\n") + opening + section + closing + after)


def _machine() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = cpu[1] if cpu else platform.machine()
    return f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}"
