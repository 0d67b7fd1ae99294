format: grib1
title: GRIB edition 1, with grid points in simple packing
doc: |
  `values` is in the grid's scanning order. With a bitmap it holds only the points that are present.
  Spherical harmonics, second-order packing and messages over 8 MiB are refused. A file that does not
  start with a message is read, but its schema must be named.
source:
  - WMO Manual on Codes, volume I.2, FM 92 GRIB edition 1
samples:
  samples/sample_field.grib:
    - messages[0].time == "2031-03-04T12:00:00.000000"
    - messages[0].values[3] == 27.75
recognise: opening[0:4] == b"GRIB" and opening[7] == 1
byte_order: big

records:
  product:
    size: length
    omitted: zero
    fields:
      length:         {type: uint24, unit: byte, doc: Of the section}
      table:          {type: uint8, doc: Version of the table of parameters}
      centre:         {type: uint8, doc: Who made the message}
      process:        {type: uint8, doc: The model}
      grid:           {type: uint8, default: 255, doc: 'Number in the catalogue of the centre, or 255'}
      has_grid:       {type: bool, width: 1, doc: Whether a grid section follows}
      has_bitmap:     {type: bool, width: 1, doc: Whether a bitmap section follows}
      other_flags:    {type: uint, width: 6, doc: Reserved}
      parameter:      {type: uint8, doc: What the values are}
      level_type:     {type: uint8, doc: Such as 100 for a pressure level}
      level:          {type: uint16, doc: 'Its value; for a layer, top and bottom in a byte each'}
      year:           {type: uint8, doc: 'Of the century, from 1 to 100'}
      month:          {type: uint8, doc: Month}
      day:            {type: uint8, doc: Day of the month}
      hour:           {type: uint8, doc: Hour}
      minute:         {type: uint8, doc: Minute}
      time_unit:      {type: uint8, doc: '0 minute, 1 hour, 2 day, and others'}
      p1:             {type: uint8, doc: First period}
      p2:             {type: uint8, doc: Second period}
      time_range:     {type: uint8, doc: What the periods mean}
      averaged:       {type: uint16, doc: Fields in an average}
      not_averaged:   {type: uint8, doc: Fields missing from it}
      century:        {type: uint8, doc: 21 for the years 2001 to 2100}
      subcentre:      {type: uint8, doc: Within the centre}
      decimal_scale:  {type: int16, sign: bit, doc: Values were multiplied by 10 to this power}
      local:          {type: bytes, size: length - here, doc: 'Reserved, and for the use of the centre'}

  grid:
    size: length
    omitted: zero
    fields:
      length:          {type: uint24, unit: byte, doc: Of the section}
      vertical_count:  {type: uint8, doc: Vertical coordinates}
      list_start:      {type: uint8, default: 255, doc: 'The byte, from 1, of those or of the points in each row'}
      projection:      {type: uint8, doc: '0 latitude and longitude, 1 Mercator, 3 Lambert, 4 Gaussian, 5 polar stereographic'}
      ni:              {type: uint16, missing: 65535, doc: Points in a row; missing if rows differ}
      nj:              {type: uint16, missing: 65535, doc: Rows}
      first_latitude:  {type: int24, sign: bit, scale: 0.001, unit: deg, doc: Of the first point}
      first_longitude: {type: int24, sign: bit, scale: 0.001, unit: deg, doc: Of the first point}
      resolution:      {type: uint8, doc: Flags}
      last_latitude:   {type: int24, sign: bit, scale: 0.001, unit: deg, if: 'projection in (0, 1, 4, 10)', doc: Of the last point}
      last_longitude:  {type: int24, sign: bit, scale: 0.001, unit: deg, if: 'projection in (0, 1, 4, 10)', doc: Of the last point}
      spacing:         {type: bytes, size: 27 - here, doc: As the projection defines it}
      scanning:        {type: uint8, doc: 'Flags: 128 westward, 64 northward, 32 column by column'}
      rest:            {type: bytes, size: length - here, doc: As the projection defines it}

  bitmap:
    size: length
    gaps: keep
    omitted: zero
    fields:
      length:     {type: uint24, default: 6 + (len(present) + unused) // 8, unit: byte, doc: Of the section}
      unused:     {type: uint8, default: -len(present) % 16, doc: Bits at its end}
      predefined: {type: uint16, doc: 'Number of a bitmap of the centre, or 0'}
      present:    {type: bool, width: 1, count: 8 * (length - 6) - unused, doc: Whether each point has a value}

  filler:
    doc: A byte outside any message, such as padding or the heading of a bulletin.
    fields:
      ahead: {type: bytes, size: 4, view: true, doc: Tells it from a message}
      byte:  {type: uint8, doc: The byte}

  message:
    fields:
      mark: {type: A4, const: GRIB, doc: Starts the message}
      length:
        type: uint24
        default: needed_length
        expect: length == needed_length
        unit: byte
        doc: Of the message
      edition:       {type: uint8, const: 1, doc: Of the format}
      product:       {type: product, doc: What the values are}
      time:          {value: 'datetime(100 * (product.century - 1) + product.year, product.month, product.day, product.hour, product.minute)', doc: 'The reference time, in UTC'}
      grid:          {type: grid, if: product.has_grid, doc: Where the points are}
      bitmap:        {type: bitmap, if: product.has_bitmap, doc: Which of them have values}
      data_length:   {type: uint24, default: (88 + len(values) * bits + 15) // 16 * 2, unit: byte, doc: Of the data section}
      packing:       {type: uint, width: 4, default: 0, expect: 'packing in (0, 2)', otherwise: only grid points in simple packing can be read, doc: 2 if the values were whole numbers}
      unused:        {type: uint, width: 4, default: (8 - len(values) * bits) % 16, doc: Bits at the end of the section}
      binary_scale:  {type: int16, sign: bit, default: 0, doc: Packed numbers are multiplied by 2 to this power}
      reference:     {type: ibm32, doc: And added to this}
      bits:          {type: uint8, doc: Of each packed number; 0 if all values are the same}
      points:        {value: sum(bitmap.present) if product.has_bitmap and not bitmap.predefined else grid.ni * grid.nj if not product.has_bitmap else None, doc: 'That have values, if the message says'}
      values:
        type: uint
        width: bits
        count: (8 * (data_length - 11) - unused) // bits if missing(points) else points
        scale: 2 ** binary_scale / 10 ** product.decimal_scale
        plus: reference / 10 ** product.decimal_scale
        doc: In the unit of the parameter
      padding:       {type: X, size: data_length - 11 - (len(values) * bits + 7) // 8}
      end:           {type: A4, const: '7777', doc: Ends the message}
      needed_length: {value: 12 + product.length + (grid.length if product.has_grid else 0) + (bitmap.length if product.has_bitmap else 0) + data_length, unit: byte, doc: What the sections take}
      after:         {type: filler, while: item.ahead != b"GRIB", doc: Bytes before the next message}

file:
  opening:  {type: bytes, size: 8, view: true, doc: By which the file is recognised}
  before:   {type: filler, while: item.ahead != b"GRIB", doc: Bytes before the first message}
  messages: {type: message, count: to_end, expect: len(messages) > 0, otherwise: the file has no message, doc: In stored order}
