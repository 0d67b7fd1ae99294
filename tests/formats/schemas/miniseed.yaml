format: miniseed
title: miniSEED 2 data records
doc: Samples in Steim's and other compressed encodings stay bytes.
source:
  - FDSN, SEED Reference Manual, version 2.4, 2012, chapter 8
byte_order: {from: records.year, default: big}

records:
  blockette:
    doc: Any blockette that is not described further.
    params: origin
    fields:
      type: uint16
      next: {type: uint16, unit: byte, doc: From the start of the record; 0 for the last}
      rest: {type: bytes, size: origin + next - (start + here) if next else 0}

  storage:
    params: origin
    fields:
      type:       {type: uint16, const: 1000}
      next:       {like: blockette.next}
      encoding:   {type: uint8, codes: {0: text, 1: int16, 3: int32, 4: float32, 5: float64, 10: Steim 1, 11: Steim 2}}
      is_big:     bool
      size_power: {type: uint8, min: 6, max: 20}
      reserved:   {type: uint8, default: 0}
      rest:       {like: blockette.rest}

  timing:
    params: origin
    fields:
      type:         {type: uint16, const: 1001}
      next:         {like: blockette.next}
      quality:      uint8
      microseconds: int8
      reserved:     {type: uint8, default: 0}
      frames:       uint8
      rest:         {like: blockette.rest}

  record:
    size: 2 ** power
    gaps: keep
    omitted: zero
    fields:
      sequence:        A6
      quality:         A1
      reserved:        A1
      station:         A5
      location:        A2
      channel:         A3
      network:         A2
      year:            {type: uint16, min: 1900, max: 2100}
      day:             uint16
      hour:            uint8
      minute:          uint8
      second:          uint8
      unused:          uint8
      ticks:           {type: uint16, doc: Of 0.0001 s}
      count:           uint16
      rate_factor:     int16
      rate_multiplier: int16
      activity:        uint8
      input_flags:     uint8
      quality_flags:   uint8
      blockette_count: {type: uint8, default: len(blockettes)}
      correction:      {type: int32, doc: In ticks}
      data_offset:     uint16
      first:           uint16
      blockettes:
        offset: first
        with: {origin: start}
        until: item.next == 0
        choose: {storage: item.type == 1000, timing: item.type == 1001, blockette: otherwise}
      place:    {value: 'find(blockettes.type, 1000)'}
      power:    {value: 'blockettes[place].size_power'}
      encoding: {value: 'blockettes[place].encoding'}
      order:    {value: '"big" if blockettes[place].is_big else "little"', expect: order == byte_order, otherwise: the samples and the header differ in byte order}
      time:
        value: >-
          after(date(year, day), 3600 * hour + 60 * minute + second, ticks / 1e4,
          0 if activity & 2 else correction / 1e4, coalesce(blockettes[find(blockettes.type, 1001)].microseconds, 0) / 1e6)
      samples:
        offset: data_offset
        count: count
        choose:
          - {if: encoding == 1, type: int16}
          - {if: encoding == 3, type: int32}
          - {if: encoding == 4, type: float32}
          - {if: encoding == 5, type: float64}
          - {type: uint8, count: 2 ** power - data_offset}

file:
  records: {type: record, count: to_end}
