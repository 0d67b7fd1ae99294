format: pck
title: The segments of a binary SPICE planetary constants kernel (PCK)
doc: |
  Each record named `type_N` is one array of a [DAF](daf.md) whose summary has that type. The layouts
  are those of [an SPK](spk.md), with three angles that orient a body in place of x, y and z.
source: NAIF, PCK Required Reading, and the behaviour of CSPICE N0067
import: [spk, daf-summaries.yaml]
byte_order: little

records:
  summary:
    doc: What a segment's summary holds before its two addresses.
    fields:
      summary: {include: daf-summaries.pck}

  type_2:
    doc: Chebyshev polynomials for the Euler angles about z, x and z, in radians.
    fields:
      records: {type: spk.chebyshev_record, count: count, with: {axes: 3, terms: (record_size - 2) // 3}, doc: In order of time}
    trailer:
      first_epoch: {like: spk.controls.first_epoch}
      step:        {like: spk.controls.step}
      record_size: {like: spk.controls.record_size}
      count:       {like: spk.controls.count}

  type_3:
    doc: Chebyshev polynomials for the pole's right ascension and declination and the prime meridian, in degrees, and for the angular velocity along the body's axes, in degrees a second.
    fields:
      terms:     {like: spk.type_14.terms}
      records:   {type: spk.chebyshev_packet, count: count, with: {terms: int(terms)}, doc: In order of time}
      epochs:    {like: spk.type_14.epochs}
      directory: {like: spk.type_14.directory}
    trailer:
      generic: {include: spk.generic}

  type_20:
    doc: Chebyshev polynomials for the rates of the angles of type 2.
    fields:
      records: {type: spk.rate_record, count: count, with: {terms: int(record_size) // 3 - 1}, doc: In order of time}
    trailer:
      value_unit:     {like: spk.type_20.value_unit}
      time_unit:      {like: spk.type_20.time_unit}
      first_day:      {like: spk.type_20.first_day}
      first_fraction: {like: spk.type_20.first_fraction}
      step_days:      {like: spk.type_20.step_days}
      record_size:    {like: spk.type_20.record_size}
      count:          {like: spk.type_20.count}
