"""Options of the form NAME:ARG,ARG, such as `power:0.8` or `uniform:0,3`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from streamgen.core.units import Parser, plain_number


class Form(NamedTuple):
    name: str
    args: tuple[float, ...]

    @classmethod
    def of(cls, canonical: str | float) -> "Form":
        """Read back what a `forms` parser returned. A bare number is the form `constant`."""
        if not isinstance(canonical, str):
            return cls("constant", (canonical,))
        name, _, args = canonical.partition(":")
        return cls(name, tuple(float(arg) for arg in args.split(",") if arg))


def forms(
    known: Mapping[str, Sequence[Parser]], examples: str, constant: Parser | None = None
) -> Callable[[Any], Any]:
    """A parser for the known forms, each with a parser for every argument, and for a bare constant."""

    def parse(value: Any) -> Any:
        name, _, rest = str(value).strip().lower().partition(":")
        if constant is not None and not name[:1].isalpha():
            return constant(value)
        args = rest.split(",") if rest else []
        if name not in known or len(args) != len(known[name]):
            raise ValueError(f"expected {examples}")
        parsed = [plain_number(parse_arg(arg)) for parse_arg, arg in zip(known[name], args, strict=True)]
        return f"{name}:{','.join(parsed)}" if parsed else name

    return parse
