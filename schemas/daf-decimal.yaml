format: daf-decimal
title: A DAF in the decimal text form of 1989
doc: |
  Each item starts on a fresh line and is read as Fortran's list-directed input. Such a file opens as
  the [binary DAF](daf.md) that it encodes. Name this schema to see it item by item instead, or to
  rebuild it byte for byte.
source: NAIF, Double Precision Array Files (DAF) Required Reading, 1989
samples:
  samples/sample_decimal.tsp:
    - arrays[1].name.text == "MADE-UP MOONLET"
    - arrays[0].groups[0].elements.value[2] == 1.5e8
recognise: false

records:
  quoted:
    list: plain
    indent: 1
    fields:
      text: {type: text, doc: A name}

  undoubled:
    doc: A name with an apostrophe that SPICE wrote as it is, and that Fortran would take for the end.
    template: "'{literal}'"
    fields:
      literal: {type: text, doc: All between the first apostrophe of the line and the last}
      text:    {value: literal, doc: The name}

  either:
    doc: A name in either spelling.
    fields:
      name:
        choose:
          undoubled: count(item.literal, "'") > 2 * count(item.literal, "''")
          quoted: otherwise
        doc: A name between apostrophes

  count:
    list: plain
    indent: 1
    fields:
      value: {type: uint32, doc: 'How many elements follow, or 1 if an array does'}

  sizes:
    list: plain
    separator: blank
    indent: 1
    per_line: 1
    fields:
      nd: {type: uint8, doc: Doubles in a summary}
      ni: {type: uint8, doc: 'Integers in a summary, the two addresses included'}

  doubles:
    list: plain
    separator: blank
    indent: 1
    per_line: 3
    params: [count]
    fields:
      value: {type: float64, count: count, digits: 17, doc: 'The doubles of a summary, or a group of elements'}

  integers:
    list: plain
    separator: blank
    indent: 1
    per_line: 6
    params: [count]
    fields:
      value: {type: int32, count: count, doc: The integers of a summary without the two addresses}

  group:
    fields:
      size:     {type: count, notes: {usual: 100}, doc: 'How many elements follow; 0 ends the array'}
      elements: {type: doubles, with: {count: size.value}, if: size.value > 0, doc: The elements}

  array:
    params: [nd, ni]
    fields:
      follows:    {type: count, doc: '1, or 0 after the last array'}
      name:       {like: either.name, if: follows.value > 0, doc: The name of the array}
      doubles:    {type: doubles, with: {count: nd}, if: follows.value > 0 and nd > 0, doc: Of its summary}
      integers:   {type: integers, with: {count: ni - 2}, if: follows.value > 0 and ni > 2, doc: Of its summary}
      groups:     {type: group, until: not item.size.value, if: follows.value > 0, doc: Its elements}
      name_again: {like: either.name, if: follows.value > 0, doc: The name once more}

  body:
    doc: All but the comments.
    fields:
      id_word:             {like: either.name, doc: DAF/ and the kind of kernel}
      sizes:               {type: sizes, doc: Of each summary}
      internal_name:       {like: either.name, doc: The name that the file gives itself}
      arrays:              {type: array, with: sizes, until: not item.follows.value, doc: The arrays in order}
      internal_name_again: {like: either.name, doc: That name once more}

  begin_comments:
    template: " ~NAIF/SPC BEGIN COMMENTS~"

  end_comments:
    template: " ~NAIF/SPC END COMMENTS~"

  comment:
    template: "{text}"
    fields:
      text: {type: text, doc: 'A line of the comments, or one of the two marks around them'}

file:
  body:     {include: body}
  comments: {type: comment, count: to_end}
