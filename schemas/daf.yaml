format: daf
title: NAIF Double precision Array File (SPK, CK, binary PCK)
doc: |
  A container of named arrays of doubles, in records of 1024 bytes. Records and 8-byte word
  addresses count from 1. Each array has a summary of ND doubles and NI integers, of which the last
  two are its first and last address.
source:
  - NAIF, Double Precision Array Files (DAF) Required Reading and the SPK interface specification, 1989
  - The behaviour of CSPICE N0067, for the fields that were added since
samples:
  samples/sample.bsp:
    - file_record.id_word == "DAF/SPK"
    - summary_records[0].summaries[0].integers[1] == 10
    - summary_records[0].names[1] == "MADE-UP MOONLET"
byte_order: {from: file_record.ni, default: little}
block_size: 1024
recognise: >
  file_record.id_word in ("NAIF/DAF", "NAIF/NIP")
  or (file_record.id_word >= "DAF/" and file_record.id_word < "DAF0")

records:
  file_record:
    size: 1024
    gaps: keep
    fields:
      id_word:       {type: A8, default: '"NAIF/DAF"', doc: 'DAF/ and the kind of kernel; NAIF/DAF or NAIF/NIP in old files'}
      nd:            {type: int32, min: 0, max: 124, doc: Doubles in a summary}
      ni:            {type: int32, min: 2, max: 250, doc: 'Integers in a summary, the two addresses included'}
      internal_name: {type: A60, doc: The name that the file gives itself}
      first_summary: {type: int32, min: 2, doc: Number of the first summary record}
      last_summary:  {type: int32, doc: Number of the last summary record}
      free_address:  {type: int32, default: (data_end + 7) // 8 + 1, doc: Address at which the next array would start}
      number_format:
        type: A8
        marks: {big: BIG-IEEE, little: LTL-IEEE}
        expect: number_format not in ("VAX-GFLT", "VAX-DFLT")
        otherwise: the file holds VAX floats; convert it on the machine that wrote it
        doc: How numbers are stored; old files do not say
      ftp_check:
        offset: 699
        type: bytes
        size: 28
        default: b"FTPSTR:\r:\n:\r\n:\r\0:\x81:\x10\xce:ENDFTP"
        expect: >
          ftp_check == b"FTPSTR:\r:\n:\r\n:\r\0:\x81:\x10\xce:ENDFTP"
          or not (b"TPSTR" in ftp_check or b"ENDFT" in ftp_check)
        otherwise: the file was damaged by a text-mode transfer; fetch it again as binary
        doc: Bytes that a text-mode transfer would change; old files have zeros here

  comment_record:
    doc: >
      A reserved record. The texts of all of them, each padded to 1000 characters, join into the
      comments: NUL ends a line, and EOT (4) ends the last.
    size: 1024
    gaps: keep
    fields:
      text: {type: text, size: 1000, terminator: none, doc: A piece of the comments}

  summary_record:
    doc: A summary record and the name record that always follows it.
    params: [nd, ni]
    size: 2048
    gaps: keep
    fields:
      next:     {type: float64, min: 0, default: 0, doc: 'Number of the next summary record, or 0'}
      previous: {type: float64, default: 0, doc: 'Number of the summary record before, or 0'}
      count:    {type: float64, min: 0, max: 125, doc: Summaries in this record}
      summaries: {type: summary, count: count, with: {nd: nd, ni: ni}, doc: The arrays in order}
      names:
        offset: 1024
        type: text
        size: 8 * (nd + (ni + 1) // 2)
        count: count
        doc: The name of each array

  descriptor:
    doc: A summary without its array.
    params: [nd, ni]
    size: 8 * (nd + (ni + 1) // 2)
    gaps: keep
    fields:
      doubles:  {type: float64, count: nd, doc: 'In an SPK, the first and last epoch as TDB seconds from J2000'}
      integers: {type: int32, count: ni - 2, doc: 'In an SPK: target, centre, frame and segment type'}
      begin:    {type: int32, doc: Address of the first element}
      end:      {type: int32, doc: Address of the last element}

  summary:
    params: [nd, ni]
    size: 8 * (nd + (ni + 1) // 2)
    gaps: keep
    fields:
      descriptor: {include: descriptor}
      elements:   {type: float64, at: (begin - 1) * 8, count: end - begin + 1, doc: The array}

  directory:
    doc: A summary record and its name record without the arrays, as they are rewritten in place.
    params: [nd, ni]
    size: 2048
    gaps: keep
    fields:
      next:      {like: summary_record.next}
      previous:  {like: summary_record.previous}
      count:     {like: summary_record.count}
      summaries: {type: descriptor, count: count, doc: The arrays in order}
      names:     {like: summary_record.names, offset: 1024}

  name:
    doc: One name of a name record.
    params: [nd, ni]
    fields:
      text: {type: text, size: 8 * (nd + (ni + 1) // 2), doc: The name of an array}

  words:
    doc: Elements at consecutive addresses.
    params: [count]
    fields:
      elements: {type: float64, count: count, doc: A part of an array}

  element:
    doc: Not stored. It is a row of the table that holds all the arrays.
    params: [nd, ni]
    fields:
      array:    {type: int32, doc: 'Number of the array, from 1'}
      name:     {like: name.text}
      doubles:  {like: descriptor.doubles}
      integers: {like: descriptor.integers}
      index:    {type: int32, doc: 'Place of the element in its array, from 0'}
      value:    {type: float64, doc: The element}

file:
  file_record: {type: file_record}
  comment_records: {type: comment_record, count: file_record.first_summary - 2}
  summary_records:
    type: summary_record
    with: {nd: file_record.nd, ni: file_record.ni}
    at: (file_record.first_summary - 1) * 1024
    next: (item.next - 1) * 1024
    previous: (item.previous - 1) * 1024
    last: (file_record.last_summary - 1) * 1024
    until: item.next == 0
