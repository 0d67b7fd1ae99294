"""Draws docs/images/workbench.png: the workbench on a made-up log of a weather station.

Run it as `python -m tools.make_workbench_picture`. It needs Chromium on PATH.
"""

import io
import math
import struct
import tempfile
from pathlib import Path

from PIL import Image

from tools.browser import chromium, serving

TARGET = Path(__file__).resolve().parents[1] / "docs" / "images" / "workbench.png"
SCHEMA = """\
format: weather-log
title: A made-up weather log
byte_order: big
records:
  header:
    fields:
      mark:     {type: text, size: 4, const: WLOG}
      station:  {type: text, size: 12}
      latitude: {type: float32, unit: deg}
      count:    {type: uint32}
      spare:    {type: X8}
  reading:
    fields:
      minute:      {type: uint16, unit: min}
      sky:         {type: uint8, codes: {0: clear, 1: cloudy, 2: rain}}
      temperature: {type: int16, scale: 0.01, unit: degC}
      pressure:    {type: ibm32, unit: hPa, doc: Air pressure at the station's height}
      length:      {type: uint8}
      remark:      {type: text, size: length}
file:
  header:   {type: header}
  readings: {type: reading, count: header.count}
"""
REMARKS = [b"calm", b"", b"mist on the loch", b"gusts", b"", b"gauge emptied", b""]


def made_up_log(count=1440):
    log = struct.pack(">4s12sfI8s", b"WLOG", b"LOCHSIDE    ", 56.25, count, b"\0\7\x1b\0rev2")
    for minute in range(count):
        remark, warmth = REMARKS[minute % len(REMARKS)], 850 + int(300 * math.sin(minute / 9))
        # An IBM float: 0x43 is the exponent of 16 ** 3, and the fraction has 24 bits.
        pressure = 0x43 << 24 | int((1013.25 - minute / 8) * 4096)
        log += struct.pack(">HBhIB", minute, minute % 3, warmth, pressure, len(remark)) + remark
    return log


def main():
    with tempfile.TemporaryDirectory() as folder:
        file, schema = Path(folder, "lochside.log"), Path(folder, "weather.yaml")
        file.write_bytes(made_up_log())
        schema.write_text(SCHEMA)
        with serving(file, schema) as server, chromium() as browser:
            page = browser.new_page(viewport={"width": 1340, "height": 680})
            page.goto(server.url)
            page.wait_for_selector("#status.good")
            page.fill("#jump", "readings[2].pressure")
            page.press("#jump", "Enter")
            page.wait_for_selector("#selected-field:has-text('pressure')")
            page.wait_for_selector("#tree:focus")
            picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(TARGET, optimize=True)


if __name__ == "__main__":
    main()
