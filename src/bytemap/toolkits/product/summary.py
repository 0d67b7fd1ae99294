"""What `info` says about a product."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from bytemap.errors import Error, amount
from bytemap.formats.product.product import Product
from bytemap.importers.description import columns_in


def summarise(product: Product) -> dict[str, Any]:
    """Each object's shape and data file, or why it cannot be read."""
    return {"objects": {name: _about(product, name) for name in product.objects}}


def _about(product: Product, name: str) -> str:
    try:
        found = product.fitted(name)
    except Error as error:
        return str(error).removeprefix(f"{product.name}: {name} ")
    where = "" if found.path is None else f", in {Path(found.path).name}"
    if found.is_table:
        columns = amount(sum(1 for _ in columns_in(found.layout)), "column")
        return f"table of {amount(found.rows.shape[0], 'row')} and {columns}{where}"
    names, lengths = zip(*(found.axes[axis] for axis in found.axis_order), strict=True)
    return f"array of {' x '.join(map(str, lengths))} ({', '.join(names)}){where}"
