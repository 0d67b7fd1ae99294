format: vicar
title: VICAR images
doc: |
  A `line` is one stored record. With the usual `ORG='BSQ'` those are the lines of each band in turn;
  with `BIL` the bands of each line; with `BIP` each holds the bands of one pixel. Compressed images,
  and complex pixels in VAX form, are refused.
source:
  - R. Deen, The VICAR File Format, JPL, 1992
samples:
  samples/sample_picture.vic:
    - lines[1].pixels[2] == -300
    - keyword(label, "TASK") == "MADE UP"
recognise: opening[0:7] == "LBLSIZE" and number(keyword(opening, "LBLSIZE")) > 0
byte_order: big

records:
  line:
    params: [record_size, prefix_size, width, pixel_type, integers, reals]
    size: record_size
    gaps: keep
    fields:
      prefix: {type: bytes, size: prefix_size, if: prefix_size > 0, doc: The mission's own}
      pixels:
        count: width
        choose:
          - {if: pixel_type == "BYTE", type: uint8}
          - {if: 'pixel_type in ("HALF", "WORD") and integers == "HIGH"', type: int16}
          - {if: 'pixel_type in ("HALF", "WORD")', type: int16, byte_order: little}
          - {if: 'pixel_type in ("FULL", "LONG") and integers == "HIGH"', type: int32}
          - {if: 'pixel_type in ("FULL", "LONG")', type: int32, byte_order: little}
          - {if: pixel_type == "REAL" and reals == "IEEE", type: float32}
          - {if: pixel_type == "REAL" and reals == "RIEEE", type: float32, byte_order: little}
          - {if: pixel_type == "REAL", type: vax_f}
          - {if: pixel_type == "DOUB" and reals == "IEEE", type: float64}
          - {if: pixel_type == "DOUB" and reals == "RIEEE", type: float64, byte_order: little}
          - {if: pixel_type == "DOUB", type: vax_d}
          - {if: 'pixel_type in ("COMP", "COMPLEX") and reals == "IEEE"', type: complex64}
          - {if: 'pixel_type in ("COMP", "COMPLEX") and reals == "RIEEE"', type: complex64, byte_order: little}
        doc: As stored

file:
  opening: {type: A20, view: true, default: 'label[0:20]', doc: Gives the size of the label}
  label:
    type: text
    size: number(keyword(opening, "LBLSIZE"))
    pad: nul
    expect: coalesce(keyword(label, "COMPRESS"), "NONE") == "NONE"
    otherwise: compressed images cannot be read
    doc: Keywords and their values
  record_size:   {value: 'int(number(keyword(label, "RECSIZE")))', unit: byte, doc: Of every record}
  organisation:  {value: 'coalesce(keyword(label, "ORG"), "BSQ")', doc: 'BSQ, BIL or BIP'}
  line_count:    {value: 'int(number(keyword(label, "NL")))', doc: Lines of the image}
  sample_count:  {value: 'int(number(keyword(label, "NS")))', doc: Pixels in each line}
  band_count:    {value: 'int(number(coalesce(keyword(label, "NB"), "1")))', doc: Bands}
  binary_header: {type: bytes, size: 'record_size * number(coalesce(keyword(label, "NLB"), "0"))', doc: The mission's own}
  lines:
    type: line
    count: line_count * (sample_count if organisation == "BIP" else band_count)
    with:
      prefix_size: number(coalesce(keyword(label, "NBB"), "0"))
      width: band_count if organisation == "BIP" else sample_count
      pixel_type: keyword(label, "FORMAT")
      integers: keyword(label, "INTFMT")
      reals: keyword(label, "REALFMT")
    doc: The image
  end_label: {type: text, size: to_end, pad: nul, doc: More keywords if the label has EOL=1}
