"""python -m benchmarks [SUITE ...]: run suites beside their peers, and with --write update the docs' page."""

import argparse
import importlib
import os
import pkgutil
import platform
import re
from pathlib import Path

from benchmarks import suites
from benchmarks.harness import markdown, measure

PAGE = Path(__file__).parent.parent / "docs" / "performance.md"


def main() -> None:
    known = [module.name for module in pkgutil.iter_modules(suites.__path__)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"by default all: {', '.join(known)}")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1.0, help="of every size, for a quick look")
    parser.add_argument("--write", action="store_true", help=f"replace the suites' sections in {PAGE.name}")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(known):
        parser.error(f"no suite {', '.join(unknown)}")
    if args.write and args.scale != 1:
        parser.error("--write is for full-size runs")
    for name in args.suites or known:
        # Each module has a context manager `suite(scale)`, which may start a server for its contenders.
        with importlib.import_module(f"{suites.__name__}.{name}").suite(args.scale) as suite:
            section = markdown(suite, measure(suite, args.rounds))
        section += f"\n`python -m benchmarks {name} --rounds {args.rounds}` on {_machine()}.\n"
        print(section, flush=True)
        if args.write:
            _replace_section(name, section)


def _machine() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = cpu[1] if cpu else platform.machine()
    return f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}"


def _replace_section(name: str, section: str) -> None:
    opening, closing = f"<!-- suite {name} -->\n", "<!-- end -->\n"
    before, found, rest = PAGE.read_text().partition(opening)
    PAGE.write_text(
        before + ("" if found else "\n") + opening + section + closing + rest.partition(closing)[2]
    )


if __name__ == "__main__":
    main()
