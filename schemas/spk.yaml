format: spk
title: The segments of a SPICE ephemeris (SPK)
doc: |
  Each record named `type_N` is one array of a [DAF](daf.md) whose summary has that type. Epochs are
  TDB seconds from J2000; states are km and km/s. A directory repeats every hundredth epoch.
source:
  - NAIF, S- and P-Kernel (SPK) Specification and User's Guide, 1989
  - NAIF, SPK Required Reading, and the behaviour of CSPICE N0067, for the types that were added since
import: daf-summaries.yaml
byte_order: little

records:
  summary:
    doc: What a segment's summary holds before its two addresses.
    fields:
      summary: {include: daf-summaries.spk}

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

  chebyshev_packet:
    params: [terms]
    fields:
      start:        {type: float64, unit: s, doc: The start of the interval}
      middle:       {like: chebyshev_record.middle}
      radius:       {like: chebyshev_record.radius}
      coefficients: {type: float64, count: [6, terms], doc: 'Of x, y, z and their rates, from degree 0'}

  rate_record:
    params: [terms]
    fields:
      axes: {type: float64, count: [3, terms + 1], doc: 'On each axis: the coefficients of the rate, and last the value at the middle'}

  element_set:
    doc: A two-line element set. Angles are radians.
    params: [extra]
    fields:
      reference:     {type: float64, unit: s, doc: The epoch again}
      motion_dot:    {type: float64, unit: rad/min^2, doc: Half the rate of the mean motion}
      motion_ddot:   {type: float64, unit: rad/min^3, doc: A sixth of its second derivative}
      drag:          {type: float64, doc: B*}
      inclination:   {type: float64, unit: rad, doc: To the true equator}
      node:          {type: float64, unit: rad, doc: From the mean equinox}
      eccentricity:  {type: float64, doc: Of the mean orbit}
      argument:      {type: float64, unit: rad, doc: Of perigee}
      mean_anomaly:  {type: float64, unit: rad, doc: At the epoch}
      mean_motion:   {type: float64, unit: rad/min, doc: As Kozai defines it}
      epoch:         {type: float64, unit: s, doc: Of the elements}
      nutation:      {type: float64, count: extra, doc: 'Two angles and their rates, which SPICE no longer uses'}

  generic:
    doc: >
      The end of a generic segment, which says where its parts lie. A base counts the words before a
      part. SPICE writes the constants, the packets, the epochs and their directory, in that order.
    fields:
      constant_base:         {type: float64, const: 0, doc: Of the constants}
      constant_count:        {type: float64, doc: Constants}
      directory_base:        {type: float64, doc: Of the directory of epochs}
      directory_size:        {type: float64, min: 0, max: 2147483647, doc: Epochs in it}
      search_rule:           {type: float64, doc: '3 takes the last epoch that is not later, and 4 the nearest'}
      epoch_base:            {type: float64, doc: Of the epochs}
      epoch_count:           {type: float64, doc: Epochs}
      packet_directory_base: {type: float64, doc: Not used by these types}
      packet_directory_size: {type: float64, doc: Not used by these types}
      packet_directory_type: {type: float64, doc: Not used by these types}
      packet_base:           {type: float64, expect: packet_base == constant_count, doc: Of the packets}
      count:                 {like: controls.count, doc: Packets}
      reserved_base:         {type: float64, doc: Not used}
      reserved_size:         {type: float64, doc: Not used}
      packet_size:           {type: float64, min: 8, max: 2147483647, doc: Words in a packet}
      packet_offset:         {type: float64, const: 1, doc: Words before each packet; that one is its epoch}
      trailer_size:          {type: float64, const: 17, doc: Words in this record}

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

  type_10:
    doc: Two-line element sets, for SGP4.
    fields:
      j2:        {type: float64, doc: A zonal harmonic of the Earth}
      j3:        {type: float64, doc: The next}
      j4:        {type: float64, doc: The next}
      ke:        {type: float64, min: 1e-300, doc: 'The square root of GM, in Earth radii and minutes'}
      top:       {type: float64, unit: km, doc: The upper height in the model of the atmosphere}
      bottom:    {type: float64, unit: km, doc: The lower one}
      radius:    {type: float64, min: 1e-300, unit: km, doc: Of the equator}
      unit:      {type: float64, doc: Units of distance in that radius}
      records:   {type: element_set, count: count, with: {extra: int(packet_size) - 10}, doc: In order of time}
      epochs:    {like: type_5.epochs}
      directory: {type: float64, count: directory_size, unit: s, doc: Every hundredth epoch}
    trailer:
      generic: {include: generic}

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

  type_14:
    doc: Chebyshev polynomials for position and for velocity, over intervals of any length.
    fields:
      terms:     {type: float64, min: 1, max: 1024, doc: Coefficients in a polynomial}
      records:   {type: chebyshev_packet, count: count, with: {terms: int(terms)}, doc: In order of time}
      epochs:    {type: float64, count: count, unit: s, doc: The start of each interval}
      directory: {like: type_10.directory}
    trailer:
      generic: {include: generic}

  type_15:
    doc: A conic whose node and periapsis precess under J2.
    fields:
      epoch:        {type: float64, unit: s, doc: Of periapsis}
      orbit_pole:   {type: float64, count: 3, doc: The direction of the angular momentum}
      periapsis:    {type: float64, count: 3, doc: The direction of periapsis}
      semi_latus:   {type: float64, min: 1e-300, unit: km, doc: The semi-latus rectum}
      eccentricity: {type: float64, min: 0, doc: Of the conic}
      j2_rule:      {type: float64, doc: '1 moves only the node, 2 only the periapsis, 3 neither, and any other both'}
      centre_pole:  {type: float64, count: 3, doc: The pole of the central body}
      gm:           {like: type_5.gm}
      j2:           {type: float64, doc: Of the centre}
      radius:       {type: float64, min: 0, unit: km, doc: Of the equator of the centre}

  type_17:
    doc: Equinoctial elements that precess, relative to the equator of the centre.
    fields:
      epoch:          {type: float64, unit: s, doc: Of the elements}
      axis:           {type: float64, min: 1e-300, unit: km, doc: The semi-major axis}
      h:              {type: float64, doc: e times the sine of the longitude of periapsis}
      k:              {type: float64, doc: e times its cosine}
      longitude:      {type: float64, unit: rad, doc: The mean longitude}
      p:              {type: float64, doc: tan(i / 2) times the sine of the longitude of the node}
      q:              {type: float64, doc: tan(i / 2) times its cosine}
      periapsis_rate: {type: float64, unit: rad/s, doc: Of the longitude of periapsis}
      longitude_rate: {type: float64, unit: rad/s, doc: Of the mean longitude}
      node_rate:      {type: float64, unit: rad/s, doc: Of the longitude of the node}
      pole_ra:        {type: float64, unit: rad, doc: The right ascension of the pole of the centre}
      pole_dec:       {type: float64, unit: rad, doc: Its declination}

  type_18:
    doc: States at unequal steps, interpolated as ESOC does. A part of type 19 has this layout too.
    fields:
      states:    {type: float64, count: [count, 12 if subtype == 0 else 6], doc: 'Position and velocity; in subtype 0, position, its rate, velocity and its rate'}
      epochs:    {like: type_5.epochs}
      directory: {like: type_9.directory}
    trailer:
      subtype: {type: float64, expect: 'subtype in (0, 1, 2)', doc: '0 Hermite for position and velocity apart, 1 Lagrange, 2 Hermite'}
      window:  {type: float64, min: 2, max: 64, doc: States in one interpolation}
      count:   {like: controls.count}

  type_19:
    doc: Parts of type 18, one for each interval. `words` is the length of the array.
    params: [words]
    fields:
      parts:      {type: float64, count: words - 2 * count - count // 100 - 4, doc: The words of all the parts}
      boundaries: {type: float64, count: count + 1, unit: s, doc: 'The start of each interval, and the end of the last'}
      directory:  {like: type_1.directory}
      pointers:   {type: float64, count: count + 1, doc: 'The first word of each part, from 1, and the word after the last'}
    trailer:
      later_wins: {type: float64, doc: 1 if a boundary belongs to the interval after it}
      count:      {like: controls.count, doc: Intervals}

  type_20:
    doc: Chebyshev polynomials for velocity, which are integrated for position.
    fields:
      records: {type: rate_record, count: count, with: {terms: int(record_size) // 3 - 1}, doc: In order of time}
    trailer:
      value_unit:     {type: float64, min: 1e-300, doc: 'The unit of the values: km, or in a PCK radians'}
      time_unit:      {type: float64, min: 1e-300, unit: s, doc: The unit of time in the rates}
      first_day:      {type: float64, unit: d, doc: The Julian date where the data start}
      first_fraction: {type: float64, unit: d, doc: To be added to it}
      step_days:      {type: float64, min: 1e-300, unit: d, doc: From one record to the next}
      record_size:    {like: controls.record_size, min: 6}
      count:          {like: controls.count}

  type_21:
    doc: Modified difference arrays of a stated size.
    fields:
      records:   {type: difference_line, count: count, with: {max_order: int(max_order)}, doc: In order of time}
      epochs:    {like: type_1.epochs}
      directory: {like: type_1.directory}
    trailer:
      max_order: {type: float64, min: 1, max: 64, doc: Differences that a record has room for on each axis}
      count:     {like: controls.count}
