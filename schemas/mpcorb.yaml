format: mpcorb
title: Orbits of minor planets, as the Minor Planet Center exports them (MPCORB.DAT)
doc: The elements are heliocentric, for the ecliptic and equinox of J2000. Free text may come first.
source:
  - Minor Planet Center, Export Format for Minor-Planet Orbits
samples:
  samples/sample_mpcorb.txt:
    - len(orbits) == 2
    - orbits[0].epoch == "2031-10-21"
    - orbits[1].flags == 0x8803
# The format is ASCII. Stating this refuses a title in a legacy code page, which would be garbled.
encoding: utf-8
recognise: >-
  preamble.text[0:34] == "MINOR PLANET CENTER ORBIT DATABASE"
  or (preamble.text[20:21] in ("I", "J", "K") and preamble.text[71:72] == "." and preamble.text[95:96] == "."
  and not missing(number(preamble.text[70:79])))

records:
  free_line:
    line: 202
    fields:
      text: {cols: 1-202, type: A, doc: The line}

  orbit:
    line: 202
    fields:
      designation:       {cols: 1-7, type: A, doc: Number or provisional designation in packed form}
      magnitude:         {cols: 9-13, type: F5.2, point: free, unit: mag, doc: Absolute magnitude H}
      slope:             {cols: 15-19, type: F5.2, point: free, doc: Slope parameter G}
      century:           {cols: 21, type: I1, radix: 36, doc: Of the epoch; K is 20}
      year:              {cols: 22-23, type: I2, pad: zero, doc: In the century}
      month:             {cols: 24, type: I1, radix: 36, min: 1, max: 12, doc: Of the epoch}
      day:               {cols: 25, type: I1, radix: 36, min: 1, max: 31, doc: Of the epoch}
      epoch:             {value: 'date(100 * century + year, month, day)', doc: At 0 h TT}
      mean_anomaly:      {cols: 27-35, type: F9.5, point: free, unit: deg, doc: At the epoch}
      perihelion:        {cols: 38-46, type: F9.5, point: free, unit: deg, doc: Argument of perihelion}
      node:              {cols: 49-57, type: F9.5, point: free, unit: deg, doc: Longitude of the ascending node}
      inclination:       {cols: 60-68, type: F9.5, point: free, unit: deg, doc: To the ecliptic}
      e:                 {cols: 71-79, type: F9.7, point: free, doc: Eccentricity}
      mean_motion:       {cols: 81-91, type: F11.8, point: free, unit: deg/d, doc: Mean daily motion}
      a:                 {cols: 92-103, type: F12.7, point: free, unit: au, doc: 'Semi-major axis; column 92 is used only from 1000 au'}
      uncertainty:       {cols: 106, type: A1, doc: '0 to 9, or a letter for how the orbit was found'}
      reference:         {cols: 108-117, type: A, doc: Where the orbit was published}
      observations:      {cols: 118-122, type: I5, doc: How many were used}
      oppositions:       {cols: 124-126, type: I3, doc: How many were observed}
      arc:               {cols: 128-136, type: A, doc: 'First and last year, or the length in days'}
      residual:          {cols: 138-141, type: F4.2, point: free, unit: arcsec, doc: Root mean square}
      coarse_perturbers: {cols: 143-145, type: A, doc: Code of the perturbing bodies}
      exact_perturbers:  {cols: 147-149, type: A, doc: Hexadecimal flags of the perturbing bodies}
      computer:          {cols: 151-160, type: A, doc: Who computed the orbit}
      flags:             {cols: 162-165, type: I4, radix: 16, pad: zero, doc: Bits 0 to 5 hold the class of the orbit}
      name:              {cols: 167-194, type: A, doc: The designation for people to read}
      last_observation:  {cols: 195-202, type: I8, packed: YYYYMMDD, doc: Its date}

file:
  # A line with a number for either e or a is an orbit, so a damaged first one is not taken for text.
  preamble: {type: free_line, while: 'missing(number(item.text[70:79])) and missing(number(item.text[92:103]))', doc: Free text}
  orbits:   {type: orbit, count: to_end, doc: One for each minor planet}
