format: png
title: The chunks of a PNG image
doc: |
  Each CRC is checked on reading and computed on build. After changing the size of a chunk, leave out
  its `length`. Compressed text and profiles are expanded. The pixels are one compressed stream over
  all `IDAT` chunks, and stay bytes.
source:
  - W3C, Portable Network Graphics (PNG) Specification, second edition, 2003
samples:
  samples/sample_dot.png:
    - chunks[0].width == 2
    - chunks[1].text == "Made up"
recognise: signature == b"\x89PNG\r\n\x1a\n"
byte_order: big

records:
  chunk:
    doc: Any chunk that is not described further.
    fields:
      length: {type: uint32, unit: byte, doc: Of the data}
      type:   {type: A4, doc: What the chunk holds}
      data:   {type: bytes, size: length, doc: As stored}
      crc:    {type: uint32, checksum: 'crc32(preceding[4:])', doc: Of type and data}

  image_header:
    size: length + 12
    fields:
      length:      {like: chunk.length}
      type:        {like: chunk.type, const: IHDR}
      width:       {type: uint32, unit: pixel, doc: Of the image}
      height:      {type: uint32, unit: pixel, doc: Of the image}
      bit_depth:   {type: uint8, doc: Of a sample or palette index}
      colour_type: {type: uint8, codes: {0: grey, 2: RGB, 3: palette, 4: grey and alpha, 6: RGB and alpha}, doc: What a pixel is}
      compression: {type: uint8, default: 0, doc: 0 is zlib}
      filter:      {type: uint8, default: 0, doc: 0 is the only method}
      interlace:   {type: uint8, default: 0, codes: {0: none, 1: Adam7}, doc: The order of the pixels}
      crc:         {like: chunk.crc}

  palette:
    size: length + 12
    fields:
      length:  {like: chunk.length}
      type:    {like: chunk.type, const: PLTE}
      colours: {type: uint8, count: [length // 3, 3], doc: 'Red, green and blue'}
      crc:     {like: chunk.crc}

  gamma:
    size: length + 12
    fields:
      length: {like: chunk.length}
      type:   {like: chunk.type, const: gAMA}
      gamma:  {type: uint32, scale: 1e-5, doc: Of the image}
      crc:    {like: chunk.crc}

  pixel_size:
    size: length + 12
    fields:
      length:     {like: chunk.length}
      type:       {like: chunk.type, const: pHYs}
      x_per_unit: {type: uint32, doc: Pixels}
      y_per_unit: {type: uint32, doc: Pixels}
      unit:       {type: uint8, codes: {0: not known, 1: metre}, doc: Of length}
      crc:        {like: chunk.crc}

  last_change:
    size: length + 12
    fields:
      length: {like: chunk.length}
      type:   {like: chunk.type, const: tIME}
      year:   {type: uint16, doc: Year}
      month:  {type: uint8, doc: Month}
      day:    {type: uint8, doc: Day of the month}
      hour:   {type: uint8, doc: Hour}
      minute: {type: uint8, doc: Minute}
      second: {type: uint8, doc: Second}
      time:   {value: 'datetime(year, month, day, hour, minute, second)', doc: In UTC}
      crc:    {like: chunk.crc}

  plain_text:
    size: length + 12
    fields:
      length:  {like: chunk.length}
      type:    {like: chunk.type, const: tEXt}
      keyword: {type: text, size: to_nul, doc: What the text or profile is}
      text:    {type: text, size: length + 8 - here, terminator: none, trim: nul, doc: The text}
      crc:     {like: chunk.crc}

  compressed_text:
    size: length + 12
    fields:
      length:      {like: chunk.length}
      type:        {like: chunk.type, const: zTXt}
      keyword:     {like: plain_text.keyword}
      compression: {like: image_header.compression}
      text:        {like: plain_text.text, compression: zlib}
      crc:         {like: chunk.crc}

  international_text:
    size: length + 12
    fields:
      length:        {like: chunk.length}
      type:          {like: chunk.type, const: iTXt}
      keyword:       {like: plain_text.keyword}
      is_compressed: {type: bool, default: false, doc: Whether the text is}
      compression:   {like: image_header.compression}
      language:      {type: text, size: to_nul, doc: Such as en-GB}
      translation:   {type: text, size: to_nul, encoding: utf-8, doc: Of the keyword}
      text:          {like: plain_text.text, encoding: utf-8, choose: [{if: is_compressed, compression: zlib}, {}]}
      crc:           {like: chunk.crc}

  colour_profile:
    size: length + 12
    fields:
      length:      {like: chunk.length}
      type:        {like: chunk.type, const: iCCP}
      keyword:     {like: plain_text.keyword}
      compression: {like: image_header.compression}
      profile:     {type: bytes, size: length + 8 - here, compression: zlib, doc: An ICC profile}
      crc:         {like: chunk.crc}

file:
  signature: {type: bytes, size: 8, const: 89504e470d0a1a0a, doc: Marks the file}
  chunks:
    until: item.type == "IEND"
    choose:
      image_header: item.type == "IHDR"
      palette: item.type == "PLTE"
      gamma: item.type == "gAMA"
      pixel_size: item.type == "pHYs"
      last_change: item.type == "tIME"
      plain_text: item.type == "tEXt"
      compressed_text: item.type == "zTXt"
      international_text: item.type == "iTXt"
      colour_profile: item.type == "iCCP"
      chunk: otherwise
    doc: In stored order
