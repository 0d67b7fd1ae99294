"""A made-up SPK: two bodies that drift past a sun at rest for a day. Binary, and as text."""

import io

import bytemap
from bytemap.formats.daf.file import DafFile
from bytemap.formats.daf.text_writing import write_text_form


def _segment(target, centre, position, velocity):
    half_day = 43200.0
    coefficients = [c for p, v in zip(position, velocity, strict=True) for c in (p, v * half_day)]
    return {
        "doubles": [0.0, 2 * half_day],
        "integers": [target, centre, 1, 2],
        "elements": [half_day, half_day, *coefficients, 0.0, 2 * half_day, 8.0, 1.0],
    }


def samples():
    tree = {
        "file_record": {"id_word": "DAF/SPK", "internal_name": "MADE-UP SAMPLE"},
        "comment_records": [{"text": "These orbits are made up.\0\4"}],
        "summary_records": [
            {
                "summaries": [
                    _segment(-901, 10, [1.5e8, 0.0, 0.0], [0.0, 30.0, 0.0]),
                    _segment(-902, -901, [4.0e5, 0.0, 1.0e3], [0.0, 1.0, 0.0]),
                    _segment(10, 0, [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]),
                ],
                "names": ["MADE-UP PLANET", "MADE-UP MOONLET", "MADE-UP SUN"],
            }
        ],
    }
    schema = bytemap.load_schema("daf")
    binary = schema.build(tree)
    made = {"sample.bsp": binary}
    for name, form in {"sample_decimal.tsp": "decimal", "sample_transfer.xsp": "transfer"}.items():
        write_text_form(stream := io.BytesIO(), DafFile(memoryview(binary), schema).contents, form)
        made[name] = stream.getvalue()
    return made
