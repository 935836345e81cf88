"""The Bolt options."""

from dataclasses import dataclass
from typing import ClassVar

from streamgen.spec import Spec


@dataclass(frozen=True, kw_only=True)
class BoltOptions(Spec):
    heading: ClassVar[str] = "Bolt"
