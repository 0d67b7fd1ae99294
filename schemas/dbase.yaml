format: dbase
title: dBASE III tables
doc: |
  The table `row` has a column for each field of the header, and keeps the rows that are marked as
  deleted. A number, date or logical value is missing if it holds only blanks, NULs or the asterisks
  of an overflow, and so is the date 00000000. Any other that cannot be read, such as `1,5`, is an
  error. A logical value is T, F, Y or N. A memo is the number of its block in another file.
  Text is read in the common DOS or Windows code page that the header names, and as Latin-1 if it
  names none. With any other, only ASCII is decoded, and `check` warns of the rest.
source:
  - Ashton-Tate, dBASE III Plus, structure of a database file
samples:
  samples/sample_moons.dbf:
    - header.columns[1].name == "RADIUS"
    - rows[1].deleted == "*"
recognise: >-
  header.version in (0x03, 0x30, 0x31, 0x83, 0x8B, 0xF5) and header.month <= 12 and header.day <= 31
  and header.header_size > 64 and header.row_size > 1 and header.first_type in ("C", "N", "F", "D", "L", "M", "I", "B", "Y", "T")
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
      version:     {type: uint8, default: 3, expect: 'version not in (0x02, 0x04, 0x8C)', otherwise: dBASE II and 7 have another layout, doc: 131 if there is a memo file}
      year:        {type: uint8, doc: 'Of the last change, since 1900'}
      month:       {type: uint8, doc: Month}
      day:         {type: uint8, doc: Day of the month}
      row_count:   {type: uint32, doc: With those that are deleted}
      header_size: {type: uint16, unit: byte, doc: Up to the first row}
      row_size:    {type: uint16, default: 1 + sum(columns.length), unit: byte, doc: Of each row}
      reserved:    {type: bytes, size: 20, doc: For the program's use}
      language:    {value: 'reserved[17]', doc: Names a code page}
      first_type:  {type: A1, offset: 43, view: true, doc: By which the file is recognised}
      columns:     {type: column, while: 'not missing(item.name) and item.name[0:1] != "\r"', doc: In stored order}
      end:         {type: uint8, default: 13, doc: Ends the columns}

  row:
    params: [columns, row_size, language]
    size: row_size
    gaps: keep
    fields:
      deleted: {type: A1, doc: An asterisk if the row is deleted}
      cell:
        for: columns
        name: '{item.name}'
        size: item.length + (256 * item.decimals if item.type == "C" else 0)
        choose:
          - {if: 'item.type == "C" and language == 0', type: A, encoding: latin-1}
          - {if: 'item.type == "C" and language in (1, 9, 11, 13, 15, 17, 21, 24, 25, 27)', type: A, encoding: cp437}
          - {if: 'item.type == "C" and language in (2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55)', type: A, encoding: cp850}
          - {if: 'item.type == "C" and language in (31, 34, 35, 64, 100)', type: A, encoding: cp852}
          - {if: 'item.type == "C" and language in (38, 101)', type: A, encoding: cp866}
          - {if: 'item.type == "C" and language == 200', type: A, encoding: cp1250}
          - {if: 'item.type == "C" and language == 201', type: A, encoding: cp1251}
          - {if: 'item.type == "C" and language in (3, 87, 88, 89)', type: A, encoding: cp1252}
          - {if: 'item.type == "C"', type: A, encoding: ascii}
          - {if: item.type == "N" and item.decimals == 0 and item.length < 19, type: I, invalid: placeholder}
          - {if: 'item.type in ("N", "F")', type: F, invalid: placeholder}
          - {if: item.type == "D", type: I, size: 8, packed: YYYYMMDD, missing: [blank, 0], invalid: placeholder}
          - {if: item.type == "L", type: Y, size: 1, missing: [blank, '?'], invalid: placeholder}
          - {if: item.type == "M" and item.length == 10, type: I, invalid: placeholder}
          - {if: item.type == "I", type: int32, size: 4}
          - {if: item.type == "B" and item.length == 8, type: float64, size: 8}
          - {if: item.type == "Y", type: int64, size: 8, scale: 0.0001}
          - {type: bytes}
        doc: A value of the row

file:
  header: {type: header, doc: Defines the columns}
  rows:   {type: row, count: header.row_count, with: header, doc: In stored order}
  end:
    type: bytes
    size: to_end
    default: b"\x1a"
    expect: len(end) < header.row_size or end[0:1] not in (b" ", b"*")
    otherwise: more rows follow than row_count says
    doc: The byte 0x1A, if any
