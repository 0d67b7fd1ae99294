from dataclasses import dataclass
from typing import Any
@dataclass(eq=False)
class Opaque:
    construct: Any
    path: tuple
    reason: str
def opaque_type(given, context, path, reason):
    context.has_index = False
    return Opaque(given, path, reason)
