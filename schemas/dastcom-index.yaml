format: dastcom-index
title: The index of a DASTCOM database
doc: |
  A line for each record, with its number and all that the body has been called. Opening an index
  opens [its database](../dastcom.md). Name this schema to read or convert the index itself.
source: JPL Solar System Dynamics, DASTCOM5 user quick start and byte map, 2014-08-18
samples:
  samples/sample_dastcom.idx:
    - entries[0].number == 1
recognise: false

records:
  entry:
    template: "{number} {name} ,{others}"
    fields:
      number: {type: uint64, max: 9999999999, doc: Logical record number}
      name:   {type: text, doc: 'The name, or the designation of a body that has none'}
      others: {type: text, ends_with: ",", doc: 'The SPK id, the designation, and then any others'}

file:
  entries: {type: entry, count: to_end}
