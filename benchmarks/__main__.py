"""python -m benchmarks [SUITE ...]: run suites beside their peers, and with --write update the docs' page."""

import argparse
import importlib
import pkgutil

from benchmarks import suites
from benchmarks.harness import markdown, measure
from benchmarks.page import PAGE, report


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
        report(name, section, f"python -m benchmarks {name} --rounds {args.rounds}", args.write)


if __name__ == "__main__":
    main()
