format: daf-transfer
title: A DAF in the DAFETF transfer form
doc: |
  Its numbers are hexadecimal, and so exact. Such a file opens as the [binary DAF](daf.md) that it
  encodes. Name this schema to see it item by item instead, or to rebuild it byte for byte.
source: The behaviour of CSPICE N0067
samples:
  samples/sample_transfer.xsp:
    - arrays[1].name.text == "MADE-UP MOONLET" and total.arrays == 3
    - arrays[0].groups[0].elements.value[2] == 1.5e8
import: daf-decimal
recognise: false

records:
  title:
    template: "DAFETF NAIF DAF {rest}"
    fields:
      rest: {type: text, default: '"ENCODED TRANSFER FILE"', doc: The rest of the title}

  quoted:
    list: plain
    fields:
      text: {type: text, doc: A name}

  either:
    doc: A name in either spelling.
    fields:
      name:
        choose:
          daf-decimal.undoubled: count(item.literal, "'") > 2 * count(item.literal, "''")
          quoted: otherwise
        doc: A name between apostrophes

  sizes:
    list: plain
    separator: blank
    per_line: 1
    fields:
      nd: {like: daf-decimal.sizes.nd, radix: 16, quoted: true}
      ni: {like: daf-decimal.sizes.ni, radix: 16, quoted: true}

  doubles:
    list: plain
    separator: blank
    per_line: 1
    params: [count]
    fields:
      value: {type: float64, count: count, radix: 16, quoted: true, doc: 'The doubles of a summary, or a group of elements'}

  integers:
    list: plain
    separator: blank
    per_line: 1
    params: [count]
    fields:
      value: {like: daf-decimal.integers.value, radix: 16, quoted: true}

  begin:
    template: "{word} {number} {size}"
    fields:
      word:   {type: text, const: BEGIN_ARRAY, doc: Marks an array}
      number: {type: uint32, doc: 'Of the array, from 1'}
      size:   {type: uint32, doc: Its elements}

  end:
    template: "END_ARRAY {number} {size}"
    fields:
      number: {like: begin.number}
      size:   {like: begin.size}

  count:
    template: "{value}"
    fields:
      value: {type: uint32, doc: How many elements follow}

  total:
    template: "TOTAL_ARRAYS {arrays}"
    fields:
      arrays: {type: uint32, doc: Arrays in the file}

  group:
    fields:
      size:     {type: count, notes: {usual: 1024}, doc: Of the group}
      elements: {type: doubles, with: {count: size.value}, if: size.value > 0, doc: The elements}

  array:
    params: [nd, ni]
    fields:
      begin:    {type: begin, doc: Opens the array}
      name:     {like: either.name, doc: The name of the array}
      doubles:  {type: doubles, with: {count: nd}, if: nd > 0, doc: Of its summary}
      integers: {type: integers, with: {count: ni - 2}, if: ni > 2, doc: Of its summary}
      groups:   {type: group, while: not missing(item.size.value), doc: Its elements}
      end:      {type: end, doc: Closes it}

  body:
    doc: All but the comments.
    fields:
      title:         {type: title, doc: Marks the form}
      id_word:       {like: either.name, doc: DAF/ and the kind of kernel}
      sizes:         {type: sizes, doc: Of each summary}
      internal_name: {like: either.name, doc: The name that the file gives itself}
      arrays:        {type: array, with: sizes, while: not missing(item.begin.word), doc: The arrays in order}
      total:         {type: total, doc: Closes the arrays}

file:
  body:     {include: body}
  comments: {type: daf-decimal.comment, count: to_end}
