"""Made-up products with PDS3, PDS4 and CDS labels."""

import struct

RULE = "-" * 80


def write_files(folder, files):
    """Returns the path of the first."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / next(iter(files))


def values(table):
    return {name: each.tolist() for name, each in table.items()}


def problems(product):
    found = []
    product.check(found.append)
    return [("warning: " if each.is_warning else "error: ") + each.error.message for each in found]


def odl(kind, *inner, **keywords):
    lines = [f"{key.upper()} = {value}\n" for key, value in keywords.items()]
    return f"OBJECT = {kind}\n{''.join(lines)}{''.join(inner)}END_OBJECT = {kind}\n"


def column(name, data_type, start, size, *inner, **keywords):
    own = {"name": name, "data_type": data_type, "start_byte": start, "bytes": size}
    return odl("COLUMN", *inner, **own, **keywords)


def pds3(*statements):
    return f"PDS_VERSION_ID = PDS3\n{''.join(statements)}END\n".encode()


def pds3_table(data, rows, size, *columns, form="ASCII", **keywords):
    table = odl("TABLE", *columns, interchange_format=form, rows=rows, row_bytes=size, **keywords)
    return {"a.lbl": pds3('^TABLE = "A.TAB"\n', table), "a.tab": data}


def xml(tag, *inner, **children):
    own = "".join(f"<{key}>{value}</{key}>\n" for key, value in children.items())
    return f"<{tag}>\n{own}{''.join(inner)}</{tag}>\n"


def pds4(data, *objects, **file):
    area = xml("File_Area_Observational", xml("File", file_name="a.dat", **file), *objects)
    top = 'Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1"'
    return {"a.xml": f"<{top}>\n{area}</Product_Observational>\n".encode(), "a.dat": data}


def field(name, data_type, start, size, *inner, **keys):
    own = {"name": name, "data_type": data_type, "field_location": start, "field_length": size}
    return xml("Field_Binary", *inner, **own, **keys)


def delimited(rows, *fields, offset=0):
    record = xml("Record_Delimited", *fields)
    return xml("Table_Delimited", record, offset=offset, records=rows, field_delimiter="Comma")


def cell(name, data_type):
    return xml("Field_Delimited", name=name, data_type=data_type)


def byte_by_byte(names, *columns):
    head = f"Byte-by-byte Description of file: {names}\n{RULE}\n Bytes Format Units Label Text"
    return "\n".join([head, RULE, *columns, RULE, ""])


STATIONS = pds3_table(
    b'"007",2031-063T12:00:00.5, 12,  1.50, 1, 2\r\n'
    b'"B12",UNK                ,-99, -9.99, 3, 4\r\n'
    b'"C  ",2031-064T00:00:01.0,  7,  1e+2, 5, 6\r\n',
    3,
    44,
    column("STATION", "CHARACTER", 2, 3),
    column("TIME", "TIME", 7, 19),
    column("LEVEL", "ASCII_INTEGER", 27, 3, missing_constant=-99, scaling_factor=0.5, offset=1),
    column("LEVEL", "ASCII_REAL", 31, 6, invalid_constant=-9.99, unit="M", description='"A\n b."'),
    column("PAIR", "ASCII_INTEGER", 38, 5, items=2, item_bytes=2, item_offset=3),
)

PACKETS = pds3_table(
    b"..\xa5\x0f\x80\x40\x00\x00\x41\x18\x00\x00\x01\x02\x00\x03\x04\x00!",
    1,
    16,
    column(
        "FLAGS",
        "LSB_BIT_STRING",
        1,
        2,
        odl("BIT_COLUMN", name="HIGH", bit_data_type="UNSIGNED_INTEGER", start_bit=1, bits=8),
        odl("BIT_COLUMN", name="LOW", bit_data_type="MSB_INTEGER", start_bit=9, bits=4),
    ),
    column("VAX", "VAX_REAL", 3, 4),
    column("IBM", "IBM_REAL", 7, 4),
    odl(
        "CONTAINER",
        column("A", "UNSIGNED_INTEGER", 1, 1),
        column("B", "PC_INTEGER", 2, 2),
        name="PART",
        start_byte=11,
        bytes=3,
        repetitions=2,
    ),
    form="BINARY",
    row_prefix_bytes=2,
    row_suffix_bytes=1,
)

IMAGE = {
    "a.img": pds3(
        "RECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = 100\n^IMAGE = 6\n^HISTOGRAM = 529 <BYTES>\n",
        odl(
            "IMAGE",
            lines=2,
            line_samples=3,
            bands=2,
            band_storage_type="LINE_INTERLEAVED",
            line_prefix_bytes=2,
            sample_type="MSB_INTEGER",
            sample_bits=16,
            scaling_factor=2,
            missing_constant=4,
        ),
        odl("HISTOGRAM", items=2, data_type="LSB_INTEGER", item_bytes=2),
    ).ljust(500)
    + struct.pack(">2x6h2x6h", *range(12))
    + b"\x07\x00\x08\x00"
}

QUBE = {
    "a.lbl": pds3(
        '^QUBE = "a.qub"\n',
        odl(
            "QUBE",
            axis_name="(BAND, SAMPLE, LINE)",
            core_items="(2, 2, 1)",
            core_item_bytes=1,
            core_item_type="UNSIGNED_INTEGER",
            core_null=4,
            suffix_items="(1, 1, 1)",
            suffix_bytes=2,
            **{f"{axis}_suffix_name": axis[0] for axis in ("band", "sample", "line")},
            **{f"{axis}_suffix_item_type": "MSB_INTEGER" for axis in ("band", "sample", "line")},
        ),
    ),
    "a.qub": struct.pack(">BBhBBh3h9h", 1, 2, 10, 3, 4, 11, 20, 21, 0, *range(30, 39)),
}

MIXED = pds4(
    b'x,y\n007,1,2,"a,b"\n008,3,4,c\n' + struct.pack("<4f", 1, 2, 3, -1) + b"\xf1\x01a\x02b",
    delimited(
        2,
        cell("id", "ASCII_String"),
        xml("Group_Field_Delimited", cell("n", "ASCII_Integer"), repetitions=2),
        cell("note", "UTF8_String"),
        offset=4,
    ),
    xml(
        "Array_3D_Image",
        xml("Element_Array", data_type="IEEE754LSBSingle", unit="K"),
        xml("Axis_Array", axis_name="Line", elements=1, sequence_number=1),
        xml("Axis_Array", axis_name="Band", elements=2, sequence_number=3),
        xml("Axis_Array", axis_name="Sample", elements=2, sequence_number=2),
        xml("Special_Constants", missing_constant="0xBF800000", valid_minimum=1),
        name="picture",
        offset=28,
    ),
    xml(
        "Table_Binary",
        xml(
            "Record_Binary",
            field(
                "word",
                "UnsignedBitString",
                1,
                1,
                xml(
                    "Packed_Data_Fields",
                    xml(
                        "Field_Bit",
                        name="top",
                        start_bit_location=1,
                        stop_bit_location=4,
                        data_type="SignedBitString",
                    ),
                ),
            ),
            xml(
                "Group_Field_Binary",
                field("n", "UnsignedByte", 1, 1),
                field("c", "ASCII_String", 2, 1),
                repetitions=2,
                group_location=2,
                group_length=4,
            ),
            record_length=5,
        ),
        offset=44,
        records=1,
    ),
)

STAR_COLUMNS = (
    "  1-  3 A3    ---   Name   Name of the",
    "                            star",
    "  5-  9 F5.2  mag   [Fe/H] [-9/9]?=-9.99 Metals",
    " 11- 14 2I2   s     N      ? Counts",
)
STAR_ROWS = "007  1.25  1 2\nB   -9.99\nC      12  3 4\n"
CATALOGUE = {
    "ReadMe": (
        f"X/1  Made-up stars\nFile Summary:\n{RULE}\nReadMe 80 . This file\n"
        f"stars1.dat 14 3 Stars\n{RULE}\n{byte_by_byte('stars?.dat', *STAR_COLUMNS)}(End)\n"
    ).encode(),
    "stars1.dat": STAR_ROWS.encode(),
}
MRT = {"a.txt": f"Title: Made up\n{byte_by_byte('b.txt', *STAR_COLUMNS)}{STAR_ROWS}".encode()}

EXAMPLES = {
    "text table": STATIONS,
    "binary table": PACKETS,
    "image": IMAGE,
    "qube": QUBE,
    "pds4": MIXED,
    "readme": CATALOGUE,
    "mrt": MRT,
}
