"""The Input options."""

from dataclasses import dataclass
from typing import ClassVar

from streamgen.spec import Spec


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Spec):
    heading: ClassVar[str] = "Input"
