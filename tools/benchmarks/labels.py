"""Tables of 50 MB with PDS3, PDS4 and CDS labels, beside their usual readers."""

import os

import numpy as np

import bytemap
from tools.benchmarks.harness import Case, Peer

SIZE = int(os.environ.get("BYTEMAP_LABEL_BYTES", 50_000_000))
DISTINCT_ROWS = 5000

# Name, width, C format, PDS3 type, PDS4 type, CDS format.
TEXT = [
    ("TIME", 23, "%23s", "TIME", "ASCII_Date_Time_YMD", "A23"),
    ("TARGET", 8, "%-8s", "CHARACTER", "ASCII_String", "A8"),
    ("COUNT", 7, "%7d", "ASCII_INTEGER", "ASCII_Integer", "I7"),
    ("FLAG", 2, "%2d", "ASCII_INTEGER", "ASCII_Integer", "I2"),
    *((name, 11, "%11.5f", "ASCII_REAL", "ASCII_Real", "F11.5") for name in "XYZ"),
    *((name, 12, "%12.5E", "ASCII_REAL", "ASCII_Real", "E12.5") for name in ("FLUX", "ERROR")),
]
# Name, NumPy type, PDS3 type, PDS4 type.
BINARY = [
    ("CLOCK", ">f8", "IEEE_REAL", "IEEE754MSBDouble"),
    ("COUNT", ">i4", "MSB_INTEGER", "SignedMSB4"),
    ("FLAG", ">u2", "MSB_UNSIGNED_INTEGER", "UnsignedMSB2"),
    ("MODE", "u1", "MSB_UNSIGNED_INTEGER", "UnsignedByte"),
    *((name, ">f4", "IEEE_REAL", "IEEE754MSBSingle") for name in ("X", "Y", "Z", "FLUX", "ERROR")),
]


def text_rows(random, delimiter, padded):
    """Made-up rows, repeated to the size wanted; and how many there are."""
    times = np.datetime64("2031-03-04", "ms") + random.integers(0, 10**10, DISTINCT_ROWS)
    columns = [
        times.astype(str),
        random.choice(["MARS", "PHOBOS", "SKY"], DISTINCT_ROWS),
        random.integers(0, 10**6, DISTINCT_ROWS),
        random.integers(0, 20, DISTINCT_ROWS),
        *random.uniform(-999, 999, (3, DISTINCT_ROWS)),
        *random.lognormal(0, 5, (2, DISTINCT_ROWS)),
    ]
    form = delimiter.join(each[2] for each in TEXT) + "\r\n"
    block = "".join(form % row for row in zip(*columns, strict=True))
    block = (block if padded else block.replace(" ", "")).encode()
    repeats = max(SIZE // len(block), 1)
    return block * repeats, DISTINCT_ROWS * repeats


def starts(widths, gap):
    return np.cumsum([1, *(width + gap for width in widths)]).tolist()


def pds3_label(path, kind, keywords, members, inner="COLUMN"):
    columns = "".join(f"OBJECT = {inner}\n{each}\nEND_OBJECT = {inner}\n" for each in members)
    path.with_suffix(".lbl").write_text(
        f'PDS_VERSION_ID = PDS3\nRECORD_TYPE = STREAM\n^{kind} = "{path.name}"\n'
        f"OBJECT = {kind}\n{keywords}\n{columns}END_OBJECT = {kind}\nEND\n"
    )
    return path.with_suffix(".lbl")


def elements(**values):
    return "".join(f"<{key}>{value}</{key}>" for key, value in values.items())


def pds4_label(path, kind, table, record, fields):
    listed = "".join(elements(**{f"Field_{kind}": elements(**each)}) for each in fields)
    record = elements(fields=len(fields), groups=0, **record) + listed
    body = elements(offset=0, **table, **{f"Record_{kind}": record})
    area = elements(File=elements(file_name=path.name), **{f"Table_{kind}": body})
    path.with_suffix(".xml").write_text(
        '<Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1">'
        f"{elements(File_Area_Observational=area)}</Product_Observational>"
    )
    return path.with_suffix(".xml")


def fixed_labels(path, rows, columns, gap, form):
    """`columns` has each one's name, width, PDS3 type and PDS4 type."""
    *places, end = starts([each[1] for each in columns], gap)
    length = end - 1 + gap
    members = [
        f"NAME = {name}\nDATA_TYPE = {old}\nSTART_BYTE = {start}\nBYTES = {width}"
        for (name, width, old, _), start in zip(columns, places, strict=True)
    ]
    fields = [
        {"name": name, "field_location": start, "data_type": new, "field_length": width}
        for (name, width, _, new), start in zip(columns, places, strict=True)
    ]
    keywords = f"INTERCHANGE_FORMAT = {form}\nROWS = {rows}\nROW_BYTES = {length}"
    table = {"records": rows} | ({"record_delimiter": "Carriage-Return Line-Feed"} if gap else {})
    kind = "Character" if gap else "Binary"
    return (
        pds3_label(path, "TABLE", f"{keywords}\nCOLUMNS = {len(columns)}", members),
        pds4_label(path, kind, table, {"record_length": length}, fields),
    )


def agree(ours, theirs):
    assert (ours["COUNT"] == np.asarray(theirs["COUNT"])).all()
    for name in ("X", "FLUX"):
        np.testing.assert_allclose(ours[name], np.asarray(theirs[name]), rtol=1e-14)


def pds_cases(work, old, new, name, target):
    import pdr
    import pds4_tools

    peer = Peer("pdr", lambda: pdr.read(old)[name], target)
    yield Case(f"PDS3, {work}", lambda: bytemap.read_table(old), [peer], agree)
    peer = Peer("pds4_tools", lambda: pds4_tools.read(str(new), quiet=True)[0].data, target)
    yield Case(f"PDS4, {work}", lambda: bytemap.read_table(new), [peer], agree)


def cases(folder):
    from astropy.io import ascii as reader

    random, size = np.random.default_rng(1), f"{SIZE / 1e6:g} MB"
    data, rows = text_rows(random, ",", padded=True)
    columns = [(name, width, old, new) for name, width, _, old, new, _ in TEXT]
    # pdr has a much faster way for fixed-width rows that are also valid CSV.
    for between, mark in (("blanks", b" "), ("commas", b",")):
        (path := folder / f"{between}.tab").write_bytes(data.replace(b",", mark))
        labels = fixed_labels(path, rows, columns, 1, "ASCII")
        yield from pds_cases(f"{size} of fixed-width text with {between}", *labels, "TABLE", 10)

    rule, places = "-" * 80, starts([each[1] for each in TEXT], 1)
    lines = [
        f"{start:4}-{start + width - 1:3} {form:6} ---   {name:7} Made up"
        for (name, width, *_, form), start in zip(TEXT, places, strict=False)
    ]
    head = ["Title: Made up", "=" * 80, "Byte-by-byte Description of file: table.mrt", rule]
    head += ["   Bytes Format Units Label Explanations", rule, *lines, rule, ""]
    data = data.replace(b",", b" ").replace(b"\r", b"")
    (mrt := folder / "table.mrt").write_bytes("\n".join(head).encode() + data)
    peer = Peer("astropy", lambda: reader.read(mrt, format="mrt"), 10)
    yield Case(f"MRT, {size} of fixed-width text", lambda: bytemap.read_table(mrt), [peer], agree)

    dtype = np.dtype([each[:2] for each in BINARY])
    values = np.zeros(SIZE // dtype.itemsize, dtype)
    for name in dtype.names:
        values[name] = random.uniform(0, 200, len(values))
    values.tofile(path := folder / "binary.dat")
    columns = [(name, dtype[name].itemsize, old, new) for name, _, old, new in BINARY]
    labels = fixed_labels(path, len(values), columns, 0, "BINARY")
    yield from pds_cases(f"{size} of binary rows", *labels, "TABLE", 3)

    data, rows = text_rows(random, ",", padded=False)
    (path := folder / "delimited.csv").write_bytes(data)
    members = [
        f"NAME = {name}\nDATA_TYPE = {old}\nFIELD_NUMBER = {number}\nBYTES = {width}"
        for number, (name, width, _, old, *_) in enumerate(TEXT, 1)
    ]
    keywords = f"ROWS = {rows}\nROW_BYTES = 107\nFIELDS = {len(TEXT)}\nFIELD_DELIMITER = COMMA"
    table = {
        "parsing_standard_id": "PDS DSV 1",
        "records": rows,
        "record_delimiter": "Carriage-Return Line-Feed",
        "field_delimiter": "Comma",
    }
    fields = [{"name": each[0], "data_type": each[4]} for each in TEXT]
    old = pds3_label(path, "SPREADSHEET", keywords, members, "FIELD")
    new = pds4_label(path, "Delimited", table, {}, fields)
    yield from pds_cases(f"{size} of delimited text", old, new, "SPREADSHEET", 1)
