format: sfdu
title: The labels of a version 1 Standard Formatted Data Unit
doc: |
  A Magellan SPK is a label of class Z; then the catalogue (K), the constants (NJPL S) and the comments
  (CCSD S), each a label and its value; then the text form of the SPK between two markers (R). No real
  file was available, so this follows the specification's figures alone.
source: JPL, Software Interface Specification SFOC-2-DPS-CDB-Ephemeris, figures 1-1 to 1-5

records:
  label:
    size: 20
    fields:
      authority:   {type: A4, codes: {CCSD: Consultative Committee for Space Data Systems, NJPL: NASA JPL}, doc: Who defines the value}
      version:     {type: A1, const: "1", doc: 'Of the label; 1 has a decimal length'}
      class:       {type: A1, doc: 'Z an aggregate, K a catalogue, S a supplement, R a marker, I data'}
      spare:       {type: A2, default: '"00"', doc: Zeros}
      description: {type: A4, doc: Names the form of the value}
      length:      {type: I8, pad: zero, min: 0, doc: Bytes in the value}
