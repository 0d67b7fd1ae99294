"""The arrays of a product as an xarray dataset."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray

from bytemap.errors import Error, warn
from bytemap.formats.product.product import Product
from bytemap.importers.description import columns_in, unique_names


def arrays(product: Product, record: str | None, scaled: bool) -> xarray.Dataset | None:
    """The array that `record` names, or else all that can be read. None means that it is a table.

    An axis keeps the label's name, unless an earlier array has that name with another length.
    """
    names = [record] if record else product.objects
    wanted = [each.name for each in map(product.described, names) if not each.is_table]
    variables: dict[str, Any] = {}
    lengths: dict[str, int] = {}
    errors: list[Error] = []
    for name in wanted:
        try:
            values, found = product.array(name, scaled), product.described(name)
        except Error as error:
            errors.append(error)
            continue
        dimensions = []
        for axis, length in (found.axes[each] for each in found.axis_order):
            is_shared = axis not in wanted and lengths.setdefault(axis, length) == length
            dimensions.append(axis if is_shared else f"{name}_{axis}")
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        ((_, item),) = columns_in(found.layout)
        about = {"long_name": item.doc, "units": item.unit if scaled else ""}
        attributes = {key: text for key, text in about.items() if text}
        variables[name] = (unique_names(dimensions, "axis"), values, attributes)
    if errors and not variables and len(wanted) == len(names):
        raise errors[0]
    for refusal in errors:
        warn(str(refusal))
    title = product._identity()["title"]
    return xarray.Dataset(variables, attrs={"title": title} if title else {}) if variables else None
