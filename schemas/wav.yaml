format: wav
title: WAVE sound
doc: |
  RIFF and RIFX, but not RF64, or a stream whose lengths were never filled in.
  Samples are as stored: those of one byte are unsigned, with silence at
  128, and A-law and mu-law are not expanded. In any other compressed format a `frame` is one block,
  and its samples are its bytes. After changing the number of frames, leave out both `length`s.
source:
  - IBM and Microsoft, Multimedia Programming Interface and Data Specifications 1.0, 1991
samples:
  samples/sample_tone.wav:
    - riff.data.frames[1].samples[1] == -2000
    - riff.after[0].chunks[0].id == "INAM"
recognise: riff.form == "WAVE" and not missing(riff.id)
byte_order: {from: riff.id, default: little}

records:
  chunk:
    doc: Any chunk that is not described further.
    align: 2
    fields:
      id:     {type: A4, doc: What the chunk holds}
      length: {type: uint32, unit: byte, doc: 'Of what follows, without the padding'}
      data:   {type: bytes, size: length, doc: As stored}

  list:
    size: length + 8
    align: 2
    max_depth: 4
    fields:
      id:     {like: chunk.id, const: LIST}
      length: {like: chunk.length}
      form:   {type: A4, doc: Such as INFO}
      chunks: {count: to_end, choose: {list: item.id == "LIST", chunk: otherwise}, doc: Inside this one}

  format:
    size: length + 8
    align: 2
    fields:
      id:               {like: chunk.id, const: fmt}
      length:           {like: chunk.length}
      tag:              {type: uint16, default: 1, doc: '1 integers, 3 floats, 6 A-law, 7 mu-law, 65534 see subformat'}
      channels:         {type: uint16, min: 1, doc: Samples in a frame}
      rate:             {type: uint32, unit: Hz, doc: Frames in a second}
      bytes_per_second: {type: uint32, default: rate * frame_size, doc: On average}
      frame_size:       {type: uint16, default: channels * ((bits + 7) // 8), unit: byte, doc: Of a frame or block}
      bits:             {type: uint16, expect: 'encoding not in (1, 3) or channels * bits <= 8 * frame_size', otherwise: frame_size is too small for such samples, doc: Of a sample}
      extension_size:   {type: uint16, if: tag == 0xFFFE, default: 22, unit: byte, doc: Of what follows}
      valid_bits:       {type: uint16, if: tag == 0xFFFE, default: bits, doc: The high bits of a sample that are used}
      speakers:         {type: uint32, if: tag == 0xFFFE, default: 0, doc: A bit for each that has a channel}
      subformat:        {type: uint32, if: tag == 0xFFFE, doc: 'As tag; the start of a GUID'}
      rest:             {type: bytes, size: to_end, doc: As the format defines it}
      encoding:         {value: subformat if tag == 0xFFFE else tag, doc: Whichever of the two applies}

  frame:
    params: [encoding, channels, frame_size]
    fields:
      samples:
        count: channels
        choose:
          - {if: encoding == 1 and frame_size == channels, type: uint8}
          - {if: encoding == 1 and frame_size % channels == 0, type: int, size: frame_size // channels}
          - {if: encoding == 3 and frame_size == 4 * channels, type: float32}
          - {if: encoding == 3 and frame_size == 8 * channels, type: float64}
          - {if: 'encoding not in (1, 3)', type: uint8, count: frame_size}
        doc: One for each channel

  data:
    params: [encoding, channels, frame_size]
    size: length + 8
    align: 2
    fields:
      id:     {like: chunk.id, const: data}
      length: {like: chunk.length}
      frames: {type: frame, count: to_end, doc: In order of time}

  riff:
    size: length + 8
    align: 2
    fields:
      id:      {type: A4, marks: {big: RIFX, little: RIFF}, doc: Gives the byte order}
      length:  {like: chunk.length}
      form:    {type: A4, const: WAVE, doc: Marks the file}
      before:  {while: 'item.id != "fmt" and not missing(item.id)', choose: {list: item.id == "LIST", chunk: otherwise}, doc: Other chunks}
      format:  {type: format, doc: How the sound is stored}
      between: {like: riff.before, while: 'item.id != "data" and not missing(item.id)'}
      data:    {type: data, with: format, doc: The sound}
      after:   {like: list.chunks, doc: Other chunks}

file:
  riff: {type: riff, doc: The one chunk that holds all others}
  appended:
    type: bytes
    size: to_end
    expect: len(appended) == 0 or riff.data.length > 0
    otherwise: the lengths were never filled in, as happens when a recording is interrupted
    doc: Such as an ID3 tag
