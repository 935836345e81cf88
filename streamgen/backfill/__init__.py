"""History in bulk."""

from streamgen.backfill.manifest import Manifest, load_manifest
from streamgen.backfill.run import Report, write

__all__ = ["Manifest", "Report", "load_manifest", "write"]
