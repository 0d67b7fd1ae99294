format: fits
title: FITS images and binary tables
doc: |
  BLANK and TNULL are not applied. Of an array that varies in length, a row has the descriptor, and
  the heap stays bytes. So does any other extension. Random groups are refused.
source:
  - IAU FITS Working Group, Definition of the Flexible Image Transport System, version 4.0, 2018
byte_order: big

records:
  card: {fields: {text: A80}}

  axis:
    params: [texts, n]
    fields:
      length: {value: 'number(keyword(texts, "NAXIS", n))'}

  column:
    doc: What the header says of one column. It takes no room.
    params: [texts, n]
    fields:
      name:   {value: 'keyword(texts, "TTYPE", n)'}
      form:   {value: 'keyword(texts, "TFORM", n)'}
      repeat: {value: 'coalesce(leading_number(form), 1)'}
      letter: {value: 'form[0] if missing(leading_number(form)) else form[1 + int(log10(max(repeat, 1)))]'}
      size:   {value: '{"I": 2, "J": 4, "K": 8, "P": 4, "Q": 8}[letter]'}
      shape:  {value: '() if repeat == 1 or letter == "A" else repeat'}
      scale:  {value: 'number(coalesce(keyword(texts, "TSCAL", n), "1"))'}
      zero:   {value: 'number(coalesce(keyword(texts, "TZERO", n), "0"))'}
      is_raw: {value: scale == 1 and zero == 0}

  header:
    align: 2880
    fill: 32
    fields:
      cards:   {type: card, until: item.text == "END"}
      texts:   {value: cards.text, expect: 'keyword(texts, "GROUPS") != "T"', otherwise: random groups cannot be read}
      kind:    {value: 'coalesce(keyword(texts, "XTENSION"), "IMAGE")'}
      bits:    {value: 'number(keyword(texts, "BITPIX"))'}
      axes:    {type: axis, count: 'number(keyword(texts, "NAXIS"))', with: {n: index + 1}}
      shape:   {value: 'axes.length[::-1] if len(axes) else (0,)'}
      extra:   {value: 'number(coalesce(keyword(texts, "PCOUNT"), "0"))'}
      scale:   {value: 'number(coalesce(keyword(texts, "BSCALE"), "1"))'}
      zero:    {value: 'number(coalesce(keyword(texts, "BZERO"), "0"))'}
      is_raw:  {value: scale == 1 and zero == 0}
      columns: {type: column, count: 'number(coalesce(keyword(texts, "TFIELDS"), "0"))', with: {n: index + 1}}

  image:
    params: [bits, shape, scale, zero, is_raw]
    align: 2880
    fields:
      pixels:
        count: shape
        choose:
          - {if: bits == 8 and is_raw, type: uint8}
          - {if: bits > 8 and is_raw, type: int, size: bits // 8}
          - {if: bits == 8, type: uint8, scale: scale, plus: zero}
          - {if: bits > 8, type: int, size: bits // 8, scale: scale, plus: zero}
          - {if: bits == -32, type: float32, scale: scale, plus: zero}
          - {if: bits == -64, type: float64, scale: scale, plus: zero}

  row:
    params: [columns, width]
    size: width
    fields:
      cell:
        for: columns
        name: '{item.name}'
        count: item.shape
        choose:
          - {if: item.letter == "A", type: A, size: item.repeat, pad: nul}
          - {if: item.letter == "L", type: L1, invalid: missing}
          - {if: item.letter == "X", type: bool, width: 1, count: item.repeat}
          - {if: item.letter == "B" and item.is_raw, type: uint8}
          - {if: item.letter in "IJK" and item.is_raw, type: int, size: item.size}
          - {if: item.letter == "B", type: uint8, scale: item.scale, plus: item.zero}
          - {if: item.letter in "IJK", type: int, size: item.size, scale: item.scale, plus: item.zero}
          - {if: item.letter == "E", type: float32, scale: item.scale, plus: item.zero}
          - {if: item.letter == "D", type: float64, scale: item.scale, plus: item.zero}
          - {if: item.letter == "C" and item.is_raw, type: complex64}
          - {if: item.letter == "M" and item.is_raw, type: complex128}
          - {if: item.letter in "PQ", type: int, size: item.size, count: 2 * item.repeat}

  table:
    params: [columns, shape, extra]
    align: 2880
    fields:
      rows: {type: row, count: 'shape[0]', with: {width: 'shape[1]'}}
      heap: {type: bytes, size: extra}

  other:
    params: [bits, shape, extra]
    align: 2880
    fields:
      bytes: {type: bytes, size: abs(bits) // 8 * (product(shape) + extra)}

  unit:
    fields:
      header: header
      data:
        with: header
        choose: {image: header.kind == "IMAGE", table: header.kind == "BINTABLE", other: otherwise}

file:
  primary:   unit
  # Columns that a header defines make a table only if that header is in no list.
  extension: {type: unit, if: left > 0}
  others:    {type: unit, count: to_end}
