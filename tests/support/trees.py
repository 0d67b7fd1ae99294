"""Comparing trees and tables."""

import json
import math

import numpy as np

from bytemap.files.opening import wrap
from bytemap.io.json import text as json_text
from bytemap.schema.model import TREE_KEYS


def plain(value):
    """A tree in Python's own types, with NaN spelled so that it equals itself."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list):
        return [plain(each) for each in value]
    return "NaN" if isinstance(value, float) and math.isnan(value) else value


def stripped(value):
    """A tree's values, without the keys such as `_raw` that keep their spelling."""
    if isinstance(value, dict):
        return {key: stripped(each) for key, each in value.items() if key not in TREE_KEYS}
    return [stripped(each) for each in value] if isinstance(value, list) else value


def through_json(tree):
    return json.loads("".join(json_text.pieces(tree)))


def table_of(schema, data, *arguments, **options):
    return wrap(memoryview(data), schema, **options).table(*arguments)


def differing_offsets(first, second):
    assert len(first) == len(second)
    return np.flatnonzero(
        np.frombuffer(first, np.uint8) != np.frombuffer(second, np.uint8)
    ).tolist()
