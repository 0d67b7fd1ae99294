format: ccsds
title: CCSDS space packets
doc: |
  A file of packets, one after another. It has no mark, so the schema must be named. What the data
  means, and whether it starts with a time, is each mission's own.
source:
  - CCSDS 133.0-B-2, Space Packet Protocol, 2020
samples:
  samples/sample_packets.tlm:
    - packets[0].apid == 1234
    - packets[1].count == 16383
recognise: false
byte_order: big

records:
  packet:
    fields:
      version:        {type: uint, width: 3, const: 0, doc: Of the packet}
      is_command:     {type: bool, width: 1, default: false, doc: Telemetry if not}
      has_header:     {type: bool, width: 1, default: false, doc: Whether the data starts with a secondary header}
      apid:           {type: uint, width: 11, doc: 'The application process; 2047 is an idle packet'}
      sequence_flags: {type: uint, width: 2, default: 3, codes: {0: continuation, 1: first, 2: last, 3: whole}, doc: Which part of the user's data this is}
      count:          {type: uint, width: 14, doc: 'Counts the packets of one process, modulo 16384'}
      length:         {type: uint16, doc: One less than the bytes of data}
      data:           {type: bytes, size: length + 1, doc: Any secondary header and the user's data}

file:
  packets: {type: packet, count: to_end, doc: In stored order}
