"""Made-up files of the formats that are a schema alone, written without bytemap."""

import struct
import zlib


def packets():
    first = struct.pack(">3H", 0x0800 | 1234, 0xC000 | 7, 6) + b"MADE UP"
    return first + struct.pack(">3H", 0x1000 | 5, 0xFFFF, 0) + b"\xff"


def capture(order="<", magic=0xA1B2C3D4):
    data = struct.pack(f"{order}I2Hi3I", magic, 2, 4, 0, 0, 65535, 147)
    for fraction, payload in ((250_000, b"MADE UP"), (999_999, b"\1\2\3\4")):
        data += struct.pack(f"{order}4I", 2_000_000_000, fraction, len(payload), 60) + payload
    return data


def traces(rows=None, code=1, order=">", encoding="cp037", fixed=1, count=3):
    """`rows` holds the number of samples and their bytes, for each trace."""
    rows = rows or [
        (3, bytes.fromhex(each)) for each in ("41100000" * 3, "0000000041180000c276a000")
    ]
    header = bytearray("C 1 MADE UP".ljust(3200).encode(encoding) + bytes(400))
    struct.pack_into(f"{order}5H", header, 3216, 4000, 0, count, 0, code)
    struct.pack_into(f"{order}2H", header, 3500, 256, fixed)
    for number, (length, samples) in enumerate(rows, 1):
        header += struct.pack(f"{order}i110x2H122x", number, length, 4000) + samples
    return bytes(header)


def field(bitmap=b"", bits=6, numbers=(0, 1, 2, 15)):
    """Two by two points, each (270 + number / 2) / 10."""

    def section(body):
        return (len(body) + 3).to_bytes(3) + body

    flags = 0xC0 if bitmap else 0x80
    product = bytes([2, 255, 1, 255, flags, 11, 1, 0, 0, 31, 3, 4, 12, 0, 1, *[0] * 6, 21, 0, 0, 1])
    grid = bytes.fromhex("00ff00 0002 0002 0003e8 8003e8 80 000000 000000 03e8 03e8 00 00000000")
    unused = (8 - bits * len(numbers)) % 16
    packed = sum(each << bits * place for place, each in enumerate(numbers[::-1])) << unused
    data = bytes([unused]) + bytes.fromhex("8001 4310e000") + bytes([bits])
    data += packed.to_bytes((bits * len(numbers) + unused) // 8)
    body = section(product) + section(grid) + (bitmap and section(b"\x0c\0\0" + bitmap))
    body += section(data) + b"7777"
    return b"GRIB" + (len(body) + 8).to_bytes(3) + b"\1" + body


def picture(keywords="FORMAT='HALF' INTFMT='LOW'", form="<3h"):
    size = 2 + struct.calcsize(form)
    label = f"LBLSIZE={20 * size:<12} {keywords} RECSIZE={size} "
    label += "NL=2 NS=3 NB=1 NBB=2 NLB=0 TASK='MADE UP'"
    rows = (b"\0\1" + struct.pack(form, 1, 2, 3), b"\0\2" + struct.pack(form, 100, 200, -300))
    return label.encode().ljust(20 * size, b"\0") + b"".join(rows)


def moons():
    columns = [(b"NAME", b"C", 8, 0), (b"RADIUS", b"N", 6, 1), (b"FOUND", b"D", 8, 0)]
    columns += [(b"VISITS", b"N", 2, 0), (b"ICY", b"L", 1, 0)]
    header = struct.pack("<4BI2H20x", 3, 131, 3, 4, 2, 33 + 32 * len(columns), 26)
    header += b"".join(struct.pack("<11sc4x2B14x", *each) for each in columns)
    return header + b"\r" + b" Made up  120.520310304 3T" + b"*Unreal    -1.5           " + b"\x1a"


def dot():
    # zlib's output may differ between its versions, so the two streams are given as they are.
    chunks = [
        b"IHDR" + struct.pack(">2I5B", 2, 1, 8, 0, 0, 0, 0),
        b"zTXtComment\0\0" + bytes.fromhex("789cf34d4c4955282d000009aa027d"),
        b"IDAT" + bytes.fromhex("789c6360f80f0001020100"),
        b"IEND",
    ]
    framed = ((len(each) - 4).to_bytes(4) + each + zlib.crc32(each).to_bytes(4) for each in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def tone():
    def chunk(name, body):
        return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)

    body = chunk(b"fmt ", struct.pack("<2H2I2H", 1, 2, 8000, 32000, 4, 16))
    body += chunk(b"data", struct.pack("<4h", 0, 1000, 2000, -2000))
    body += chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Made up!\0"))
    return chunk(b"RIFF", b"WAVE" + body)


def planets():
    """Mercury fills most of each block, since a record must be large enough for the header."""
    pointers, word = [], 3
    for coefficients, intervals in [(12, 8), *[(2, 1)] * 10, (2, 2)]:
        pointers += [word, coefficients, intervals]
        word += 3 * coefficients * intervals
    words = 2 + 288 + 60 + 8
    header = b"MADE UP".ljust(252) + b"AU    EMRAT ".ljust(2400)
    header += struct.pack(
        "<3di2d40i", 2463000.5, 2463032.5, 32, 2, 1.5e8, 81.25, *pointers, 999, 0, 0, 0
    )
    records = [header, struct.pack("<2d", 1.5e8, 81.25)]
    numbers = [0] * 300 + list(range(1016, 1016 + words - 302))
    records.append(struct.pack(f"<{words}d", 2463000.5, 2463032.5, *numbers))
    return b"".join(each.ljust(8 * words, b"\0") for each in records)


def labelled(text, label):
    return f"{text:60}{label:20}"


def broadcast():
    lines = [labelled(f"{2.11:9}{'':11}N: GPS NAV DATA", "RINEX VERSION / TYPE")]
    lines += [labelled("MADE UP", "COMMENT"), labelled("", "END OF HEADER")]
    for prn in (1, 12):
        lines.append(f"{prn:2} 31  3  4  2  0  0.0" + " 0.125000000000D-03" * 3)
        orbit = [" 0.500000000000D+00"] * 26
        orbit[7] = " 0.515350000000D+04"
        lines += ["   " + "".join(orbit[first : first + 4]) for first in range(0, 26, 4)]
    return "\n".join([*lines, ""]).encode()


def ranges(types=("C1", "L1"), counts=(13, 1)):
    """Satellite n has the value 1000 n + k + 0.5 for its type k."""
    lines = [labelled(f"{2.11:9}{'':11}OBSERVATION DATA    G", "RINEX VERSION / TYPE")]
    for first in range(0, len(types), 9):
        listed = "".join(f"{name:>6}" for name in types[first : first + 9])
        lines.append(labelled(f"{'' if first else len(types):6}{listed}", "# / TYPES OF OBSERV"))
    lines.append(labelled("", "END OF HEADER"))
    for epoch, count in enumerate(counts):
        if epoch == 1:
            lines += [f"{4:29}  1", labelled("MADE UP", "COMMENT")]
        names = "".join(f"G{number:02}" for number in range(1, count + 1))
        clock = f"{epoch // 120:3}{epoch // 2 % 60:3}{epoch % 2 * 30:11.7f}"
        lines.append(f" 31  3  4{clock}  0{count:3}{names[:36]}")
        lines += [" " * 32 + names[first : first + 36] for first in range(36, len(names), 36)]
        for number in range(1, count + 1):
            values = "".join(f"{1000 * number + k + 0.5:14.3f} 7" for k in range(len(types)))
            lines += [values[first : first + 80] for first in range(0, len(values), 80)]
    return "\n".join([*lines, ""]).encode()


def samples():
    return {
        "sample_packets.tlm": packets(),
        "sample_capture.pcap": capture(),
        "sample_traces.sgy": traces(),
        "sample_field.grib": field(),
        "sample_picture.vic": picture(),
        "sample_moons.dbf": moons(),
        "sample_dot.png": dot(),
        "sample_tone.wav": tone(),
        "sample_planets.999": planets(),
        "sample_broadcast.31n": broadcast(),
        "sample_ranges.31o": ranges(),
    }
