format: daf-text
title: A DAF in the decimal text form, with commas between new values
doc: |
  For the dumps and schemas that name it. In new work use [`daf-decimal`](daf-decimal.md), which
  builds the form as SPICE writes it, and [`daf-transfer`](daf-transfer.md).
source:
  - NAIF, Double Precision Array Files (DAF) Required Reading, 1989
  - The behaviour of CSPICE N0067, for the transfer form
samples:
  samples/sample.tsp:
    - arrays[1].name.value == "MADE-UP MOONLET"
    - arrays[0].groups[0].elements.value[2] == 1.5e8
recognise: false

records:
  quoted:
    list: plain
    fields:
      value: {type: text, doc: 'A name, or a hexadecimal number'}

  count:
    list: plain
    fields:
      value: {type: uint32, doc: 'How many elements follow, or 1 if an array does'}

  sizes:
    list: plain
    fields:
      nd: {type: uint8, doc: Doubles in a summary}
      ni: {type: uint8, doc: 'Integers in a summary, the two addresses included'}

  doubles:
    list: plain
    params: [count]
    fields:
      value: {type: float64, count: count, doc: 'The doubles of a summary, or a group of elements'}

  integers:
    list: plain
    params: [count]
    fields:
      value: {type: int32, count: count, doc: The integers of a summary without the two addresses}

  array_mark:
    list: plain
    fields:
      word:   {type: text, doc: BEGIN_ARRAY or END_ARRAY}
      number: {type: uint32, doc: 'Of the array, from 1'}
      size:   {type: uint32, doc: Its elements}

  total:
    list: plain
    fields:
      word:   {type: text, doc: TOTAL_ARRAYS}
      arrays: {type: uint32, doc: Arrays in the file}

  group:
    fields:
      size:     {type: count, doc: 'How many elements follow; 0 ends the array'}
      elements: {type: doubles, with: {count: size.value}, if: size.value > 0, doc: The elements}

  array:
    params: [nd, ni]
    fields:
      follows:    {type: count, doc: '1, or 0 after the last array'}
      name:       {type: quoted, if: follows.value > 0, doc: The name of the array}
      doubles:    {type: doubles, with: {count: nd}, if: follows.value > 0 and nd > 0, doc: Of its summary}
      integers:   {type: integers, with: {count: ni - 2}, if: follows.value > 0 and ni > 2, doc: Of its summary}
      groups:     {type: group, until: item.size.value == 0, if: follows.value > 0, doc: Its elements}
      name_again: {type: quoted, if: follows.value > 0, doc: The name once more}

  comment:
    line: 1000
    fields:
      text: {cols: 1-1000, type: A, doc: 'A line of the comments, or one of the two marks around them'}

file:
  id_word:             {type: quoted}
  sizes:               {type: sizes}
  internal_name:       {type: quoted}
  arrays:              {type: array, with: sizes, until: item.follows.value == 0}
  internal_name_again: {type: quoted}
  comments:            {type: comment, count: to_end}
