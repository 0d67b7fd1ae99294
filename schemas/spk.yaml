format: spk
title: The segments of a SPICE ephemeris (SPK)
doc: |
  Each record named `type_N` is one array of a [DAF](daf.md) whose summary has that type. Epochs are
  TDB seconds from J2000; states are km and km/s. A directory repeats every hundredth epoch.
source:
  - NAIF, S- and P-Kernel (SPK) Specification and User's Guide, 1989
  - The behaviour of CSPICE N0067, for the types that were added since
byte_order: little

records:
  summary:
    doc: What a segment's summary holds before its two addresses.
    fields:
      start:  {type: float64, unit: s, doc: The first epoch that the segment covers}
      stop:   {type: float64, unit: s, doc: The last}
      target: {type: int32, doc: The body whose states it gives}
      centre: {type: int32, doc: The body that they are measured from}
      frame:  {type: int32, doc: The frame of the states}
      type:   {type: int32, doc: Which record lays out the array}

  controls:
    doc: The numbers that end segments of several types.
    fields:
      count:       {type: float64, min: 1, max: 2147483647, doc: Records or states in the segment}
      first_epoch: {type: float64, unit: s, doc: Where the data start}
      step:        {type: float64, min: 1e-300, unit: s, doc: From one record or state to the next}
      record_size: {type: float64, min: 5, max: 2147483647, doc: Doubles in a record}
      window:      {type: float64, plus: 1, min: 1, max: 64, doc: States in one interpolation}

  difference_line:
    doc: The acceleration on each axis as a polynomial in Newton's form, and a state to integrate from.
    params: [max_order]
    fields:
      epoch:       {type: float64, unit: s, doc: 'The epoch of the state, which need not be the final one'}
      steps:       {type: float64, count: max_order, unit: s, doc: How far back from the epoch each node lies}
      state:       {type: float64, count: [3, 2], doc: Position and velocity on each axis}
      differences: {type: float64, count: [3, max_order], doc: Modified divided differences on each axis}
      order_limit: {type: float64, doc: The highest order plus one}
      orders:      {type: float64, count: 3, doc: Differences in use on each axis}

  difference_lines:
    params: [max_order]
    fields:
      records: {type: difference_line, count: to_end, doc: Difference lines on their own}

  chebyshev_record:
    params: [axes, terms]
    fields:
      middle:       {type: float64, unit: s, doc: The middle of the interval}
      radius:       {type: float64, unit: s, doc: Half its length}
      coefficients: {type: float64, count: [axes, terms], doc: 'Of x, y and z, and in type 3 of their rates, from degree 0'}

  type_1:
    doc: Modified difference arrays.
    fields:
      records:   {type: difference_line, count: count, with: {max_order: 15}, doc: In order of time}
      epochs:    {type: float64, count: count, unit: s, doc: The final epoch of each record}
      directory: {type: float64, count: count // 100, unit: s, doc: Every hundredth epoch}
    trailer:
      count: {like: controls.count}

  type_2:
    doc: Chebyshev polynomials for position.
    fields:
      records: {type: chebyshev_record, count: count, with: {axes: 3, terms: (record_size - 2) // 3}, doc: In order of time}
    trailer:
      first_epoch: {like: controls.first_epoch}
      step:        {like: controls.step}
      record_size: {like: controls.record_size}
      count:       {like: controls.count}

  type_3:
    doc: Chebyshev polynomials for position and for velocity.
    fields:
      records: {type: chebyshev_record, count: count, with: {axes: 6, terms: (record_size - 2) // 6}, doc: In order of time}
    trailer:
      first_epoch: {like: controls.first_epoch}
      step:        {like: controls.step}
      record_size: {like: controls.record_size, min: 8}
      count:       {like: controls.count}

  type_5:
    doc: States, with two-body motion between them.
    fields:
      states:    {type: float64, count: [count, 6], doc: Position and velocity at each epoch}
      epochs:    {type: float64, count: count, unit: s, doc: In rising order}
      directory: {like: type_1.directory}
    trailer:
      gm:    {type: float64, min: 1e-300, unit: km^3/s^2, doc: Of the centre}
      count: {like: controls.count}

  type_8:
    doc: States at equal steps, for Lagrange interpolation.
    fields:
      states: {like: type_5.states}
    trailer:
      first_epoch: {like: controls.first_epoch}
      step:        {like: controls.step}
      window:      {like: controls.window}
      count:       {like: controls.count}

  type_9:
    doc: States at unequal steps, for Lagrange interpolation.
    fields:
      states:    {like: type_5.states}
      epochs:    {like: type_5.epochs}
      directory: {type: float64, count: (count - 1) // 100, unit: s, doc: Every hundredth epoch but the last}
    trailer:
      window: {like: controls.window}
      count:  {like: controls.count}

  type_12:
    doc: States at equal steps, for Hermite interpolation.
    fields:
      states: {like: type_5.states}
    trailer:
      first_epoch: {like: controls.first_epoch}
      step:        {like: controls.step}
      window:      {like: controls.window}
      count:       {like: controls.count}

  type_13:
    doc: States at unequal steps, for Hermite interpolation.
    fields:
      states:    {like: type_5.states}
      epochs:    {like: type_5.epochs}
      directory: {like: type_9.directory}
    trailer:
      window: {like: controls.window}
      count:  {like: controls.count}

  type_21:
    doc: Modified difference arrays of a stated size.
    fields:
      records:   {type: difference_line, count: count, with: {max_order: int(max_order)}, doc: In order of time}
      epochs:    {like: type_1.epochs}
      directory: {like: type_1.directory}
    trailer:
      max_order: {type: float64, min: 1, max: 64, doc: Differences that a record has room for on each axis}
      count:     {like: controls.count}
