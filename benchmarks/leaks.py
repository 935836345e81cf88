"""python -m benchmarks.leaks [INPUT]: how well planted edges hide, as the table in docs/patterns.md."""

import logging
import sys
from pathlib import Path

from streamgen import BA, GNM, RMAT, TPA, AielloB, AielloD, Contacts, Graph, Krapivsky, Model, Replay
from tests.planting.support import SHAPES, planted
from tests.reference.patterns import leaks

_STREAM = {"edges": 300_000, "rate": 1000}
_AMOUNT = {"properties": "amount=lognormal:3,1,2"}


def _row(name: str, model: Model, keys: str, type: str | None = None, **options: object) -> str:
    cells = []
    for shape in SHAPES:
        stream = planted(model, f"{shape}:{keys}", **options)
        cells.append(f"{max(leaks(stream.columns(type), stream.ids(type)).values()):.2f}")
    return f"| {name} | {' | '.join(cells)} |"


def main() -> None:
    logging.disable(logging.WARNING)
    keys = "every=1s,carry=amount"
    print(f"| stream | {' | '.join(SHAPES)} |\n|---|{'--:|' * len(SHAPES)}")
    print(
        _row("`graph payments`", Graph.from_file("payments"), f"{keys},type=TRANSFER", "TRANSFER", **_STREAM)
    )
    for path in sys.argv[1:]:
        print(_row(f"`replay` of {Path(path).stem}", Replay(input=path), "every=1d,over=1d", start=None))
    hiding = (Contacts(), RMAT(scale=16), AielloB(), Krapivsky(), TPA())
    for model in (*hiding, AielloD(), GNM(nodes=10_000, edges=300_000), BA()):
        print(_row(f"`{model.name}`", model, keys, **_STREAM, **_AMOUNT), flush=True)


if __name__ == "__main__":
    main()
