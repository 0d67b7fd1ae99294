format: pcap
title: Packet captures of libpcap
doc: |
  The classic format, in either byte order; not pcapng. `time` is in UTC, to the microsecond. A
  capture in nanoseconds keeps its last digits in `fraction`.
source:
  - G. Harris and M. Richardson, PCAP Capture File Format, IETF draft-ietf-opsawg-pcap
samples:
  samples/sample_capture.pcap:
    - packets[0].time == "2033-05-18T03:33:20.250000"
    - len(packets[1].data) == 4
recognise: header.magic in (0xA1B2C3D4, 0xA1B23C4D)
byte_order: {from: header.magic, default: little}

records:
  header:
    fields:
      magic:
        type: uint32
        default: 0xA1B2C3D4
        expect: magic in (0xA1B2C3D4, 0xA1B23C4D)
        codes: {0xA1B2C3D4: microseconds, 0xA1B23C4D: nanoseconds}
        doc: Gives the byte order, and the unit of a packet's fraction
      major_version: {type: uint16, default: 2, doc: Of the format}
      minor_version: {type: uint16, default: 4, doc: Of the format}
      zone:          {type: int32, default: 0, doc: No longer used}
      accuracy:      {type: uint32, default: 0, doc: No longer used}
      snap_length:   {type: uint32, default: 262144, unit: byte, doc: The most that was kept of a packet}
      link_type:     {type: uint32, default: 1, doc: 'What the data starts with; 1 is Ethernet'}

  packet:
    params: per_second
    fields:
      seconds:         {type: uint32, unit: s, doc: Since 1970}
      fraction:        {type: uint32, doc: Microseconds or nanoseconds}
      time:            {value: 'after("1970-01-01", seconds, fraction / per_second)', doc: Of the capture}
      length:          {type: uint32, unit: byte, doc: Of the data}
      original_length: {type: uint32, default: length, unit: byte, doc: Of the packet on the wire}
      data:            {type: bytes, size: length, doc: As far as it was kept}

file:
  header: {type: header, doc: For all packets}
  packets:
    type: packet
    count: to_end
    with: {per_second: 1e9 if header.magic == 0xA1B23C4D else 1e6}
    doc: In stored order
