"""A task for worker processes, which must be able to import it."""

import os
from dataclasses import dataclass
from pathlib import Path

from bytemap.io.workers import Outcome, Status


@dataclass(frozen=True)
class Chore:
    """It does what its path's name says."""

    path: Path

    def run(self):
        if self.path.name == "deadly":
            os._exit(9)
        if self.path.name == "buggy":
            raise KeyError(self.path.name)
        return Outcome(self.path, Status.DONE)
