format: jpl-de
title: JPL planetary ephemerides in JPL's own binary form
doc: |
  Files such as `lnxp1600p2200.405`, in either byte order. A block holds Chebyshev coefficients as an
  array (interval, component, coefficient) for each body. Its intervals divide the time from `start`
  to `stop` evenly. A pointer is a body's first word from 1, its coefficients, and its intervals.
source:
  - JPL Solar System Dynamics, the programs asc2eph and testeph, and their description of the ASCII files
samples:
  samples/sample_planets.999:
    - values.constants[1].name == "EMRAT"
    - blocks[0].mars[0][2][1] == 1021
recognise: header.constant_count > 0 and 1.4e8 < header.au < 1.6e8 and 80 < header.earth_moon_ratio < 83 and header.step > 0
byte_order: {from: header.constant_count, default: little}

records:
  header:
    size: record_size
    gaps: keep
    fields:
      title:            {type: A84, count: 3, doc: Name and span}
      names:            {type: A6, count: 400, doc: Of the first constants}
      start:            {type: float64, unit: d, doc: 'Julian date, TDB'}
      stop:             {type: float64, unit: d, doc: 'Julian date, TDB'}
      step:             {type: float64, unit: d, doc: The span of a block}
      constant_count:   {type: int32, min: 1, max: 65535, doc: Of all constants}
      au:               {type: float64, unit: km, doc: The astronomical unit}
      earth_moon_ratio: {type: float64, doc: Of their masses}
      pointers:         {type: int32, count: [12, 3], doc: From Mercury to the nutations}
      number:           {type: int32, doc: Of the ephemeris}
      libration:        {type: int32, count: 3, doc: Pointer}
      more_names:       {type: A6, count: constant_count - 400, if: constant_count > 400, doc: Of the other constants}
      mantle:           {type: int32, count: 3, if: constant_count > 400, default: 0, doc: Pointer}
      time:             {type: int32, count: 3, if: constant_count > 400, default: 0, doc: Pointer}
      record_size:
        value: >-
          8 * (2 + sum(pointers[:, 1] * pointers[:, 2] * (3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 2)) + 3 * libration[1] * libration[2]
          + (3 * mantle[1] * mantle[2] + time[1] * time[2] if constant_count > 400 else 0))
        unit: byte
        doc: Of every record

  constant:
    params: label
    fields:
      name:  {value: label, doc: From the header}
      value: {type: float64, doc: As the integration used it}

  values:
    params: [record_size, constant_count, names, more_names]
    size: record_size
    gaps: keep
    fields:
      constants:
        type: constant
        count: constant_count
        with: {label: 'names[index] if index < 400 else more_names[index - 400]'}
        doc: In the order of their names

  block:
    params: [record_size, step, p, libration, mantle, time]
    size: record_size
    gaps: keep
    fields:
      start:       {type: float64, unit: d, doc: 'Julian date, TDB'}
      stop:        {type: float64, unit: d, expect: abs(stop - start - step) < 1e-6, otherwise: the blocks do not have the size or the span that the header implies, doc: 'Julian date, TDB'}
      mercury:     {type: float64, if: 'p[0][1] > 0', offset: '8 * (p[0][0] - 1)', count: ['p[0][2]', 3, 'p[0][1]'], unit: km, doc: 'From the barycentre of the solar system'}
      venus:       {type: float64, if: 'p[1][1] > 0', offset: '8 * (p[1][0] - 1)', count: ['p[1][2]', 3, 'p[1][1]'], unit: km, doc: 'Likewise'}
      earth_moon:  {type: float64, if: 'p[2][1] > 0', offset: '8 * (p[2][0] - 1)', count: ['p[2][2]', 3, 'p[2][1]'], unit: km, doc: 'Their barycentre, likewise'}
      mars:        {type: float64, if: 'p[3][1] > 0', offset: '8 * (p[3][0] - 1)', count: ['p[3][2]', 3, 'p[3][1]'], unit: km, doc: 'Likewise'}
      jupiter:     {type: float64, if: 'p[4][1] > 0', offset: '8 * (p[4][0] - 1)', count: ['p[4][2]', 3, 'p[4][1]'], unit: km, doc: 'Likewise'}
      saturn:      {type: float64, if: 'p[5][1] > 0', offset: '8 * (p[5][0] - 1)', count: ['p[5][2]', 3, 'p[5][1]'], unit: km, doc: 'Likewise'}
      uranus:      {type: float64, if: 'p[6][1] > 0', offset: '8 * (p[6][0] - 1)', count: ['p[6][2]', 3, 'p[6][1]'], unit: km, doc: 'Likewise'}
      neptune:     {type: float64, if: 'p[7][1] > 0', offset: '8 * (p[7][0] - 1)', count: ['p[7][2]', 3, 'p[7][1]'], unit: km, doc: 'Likewise'}
      pluto:       {type: float64, if: 'p[8][1] > 0', offset: '8 * (p[8][0] - 1)', count: ['p[8][2]', 3, 'p[8][1]'], unit: km, doc: 'Likewise'}
      moon:        {type: float64, if: 'p[9][1] > 0', offset: '8 * (p[9][0] - 1)', count: ['p[9][2]', 3, 'p[9][1]'], unit: km, doc: 'From the Earth'}
      sun:         {type: float64, if: 'p[10][1] > 0', offset: '8 * (p[10][0] - 1)', count: ['p[10][2]', 3, 'p[10][1]'], unit: km, doc: 'From the barycentre of the solar system'}
      nutations:   {type: float64, if: 'p[11][1] > 0', offset: '8 * (p[11][0] - 1)', count: ['p[11][2]', 2, 'p[11][1]'], unit: rad, doc: 'In longitude and obliquity'}
      librations:  {type: float64, if: 'libration[1] > 0', offset: '8 * (libration[0] - 1)', count: ['libration[2]', 3, 'libration[1]'], unit: rad, doc: 'Euler angles of the lunar mantle'}
      mantle_spin: {type: float64, if: 'mantle[1] > 0', offset: '8 * (mantle[0] - 1)', count: ['mantle[2]', 3, 'mantle[1]'], unit: rad/day, doc: 'Its angular velocity'}
      tt_tdb:      {type: float64, if: 'time[1] > 0', offset: '8 * (time[0] - 1)', count: ['time[2]', 1, 'time[1]'], unit: s, doc: 'TT minus TDB at the geocentre'}

file:
  header: {type: header, doc: The first record}
  values: {type: values, with: header, doc: The second record}
  blocks:
    type: block
    count: to_end
    with: {record_size: header.record_size, step: header.step, p: header.pointers, libration: header.libration, mantle: header.mantle, time: header.time}
    doc: In order of time
