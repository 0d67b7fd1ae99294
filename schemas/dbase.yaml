format: dbase
title: dBASE III tables
doc: |
  The table `row` has a column for each field of the header, and keeps the rows that are marked as
  deleted. Text is read as Latin-1. A number, date or logical value that cannot be read, such as the
  asterisks of an overflow, is missing. A memo is the number of its block in another file.
source:
  - Ashton-Tate, dBASE III Plus, structure of a database file
samples:
  samples/sample_moons.dbf:
    - header.columns[1].name == "RADIUS"
    - rows[1].deleted == "*"
recognise: >-
  header.version in (0x03, 0x30, 0x31, 0x83, 0x8B, 0xF5) and header.month <= 12 and header.day <= 31
  and header.header_size > 64 and header.row_size > 1 and header.first_type in ("C", "N", "F", "D", "L", "M", "I")
byte_order: little

records:
  column:
    omitted: zero
    fields:
      name:     {type: A11, pad: nul, doc: Of the column}
      type:     {type: A1, doc: 'C text, N or F number, D date, L logical, M memo'}
      address:  {type: uint32, doc: Not used in a file}
      length:   {type: uint8, unit: byte, doc: Of each value}
      decimals: {type: uint8, doc: 'Of a number; for text, the high byte of its length'}
      reserved: {type: bytes, size: 14, doc: For the program's use}

  header:
    size: header_size
    gaps: keep
    omitted: zero
    fields:
      version:     {type: uint8, default: 3, doc: 131 if there is a memo file}
      year:        {type: uint8, doc: 'Of the last change, since 1900'}
      month:       {type: uint8, doc: Month}
      day:         {type: uint8, doc: Day of the month}
      row_count:   {type: uint32, doc: With those that are deleted}
      header_size: {type: uint16, unit: byte, doc: Up to the first row}
      row_size:    {type: uint16, default: 1 + sum(columns.length), unit: byte, doc: Of each row}
      reserved:    {type: bytes, size: 20, doc: Later versions have a code page at byte 17}
      first_type:  {type: A1, offset: 43, view: true, doc: By which the file is recognised}
      columns:     {type: column, while: 'not missing(item.name) and item.name[0:1] != "\r"', doc: In stored order}
      end:         {type: uint8, default: 13, doc: Ends the columns}

  row:
    params: [columns, row_size]
    size: row_size
    gaps: keep
    fields:
      deleted: {type: A1, doc: An asterisk if the row is deleted}
      cell:
        for: columns
        name: '{item.name}'
        size: item.length
        choose:
          - {if: item.type == "C", type: A, size: item.length + 256 * item.decimals}
          - {if: item.type == "N" and item.decimals == 0 and item.length < 19, type: I, invalid: missing}
          - {if: 'item.type in ("N", "F")', type: F, invalid: missing}
          - {if: item.type == "D", type: I, size: 8, packed: YYYYMMDD, invalid: missing}
          - {if: item.type == "L", type: L, size: 1, missing: [blank, '?']}
          - {if: item.type == "M" and item.length == 10, type: I, invalid: missing}
          - {if: item.type == "I", type: int32, size: 4}
          - {type: bytes}
        doc: A value of the row

file:
  header: {type: header, doc: Defines the columns}
  rows:   {type: row, count: header.row_count, with: header, doc: In stored order}
  end:    {type: bytes, size: to_end, default: 'b"\x1a"', doc: 'The byte 0x1A, if any'}
