format: sp3
title: SP3 precise orbits and clocks of navigation satellites, versions c and d
doc: |
  Times are in the file's own time system, which `time_system` names. A position of zero means that
  it is not known. The header's number of epochs is often wrong, so nothing depends on it.
source:
  - S. Hilla, The Extended Standard Product 3 Orbit Format (SP3-c), 2010, and (SP3-d), 2016
samples:
  samples/sample_orbits.sp3:
    - len(epochs) == 2
    - epochs[1].lines[0].x == 15010.5
recognise: first.mark == "#" and first.version in ("c", "d") and first.content in ("P", "V") and not missing(first.year)

records:
  first_line:
    line: 80
    fields:
      mark:        {cols: 1, type: A1, const: '#', doc: Marks the line}
      version:     {cols: 2, type: A1, default: '"d"', doc: The letter of the version}
      content:     {cols: 3, type: A1, default: '"P"', codes: {P: positions, V: positions and velocities}, doc: What the file holds}
      year:        {cols: 4-7, type: I4, doc: Of the first epoch}
      month:       {cols: 9-10, type: I2, doc: Month}
      day:         {cols: 12-13, type: I2, doc: Day of the month}
      hour:        {cols: 15-16, type: I2, doc: Hour}
      minute:      {cols: 18-19, type: I2, doc: Minute}
      second:      {cols: 21-31, type: F11.8, point: free, doc: Second}
      epoch_count: {cols: 33-39, type: I7, doc: How many epochs the file says it has}
      data_used:   {cols: 41-45, type: A5, doc: What the orbits were fitted to}
      frame:       {cols: 47-51, type: A5, doc: The coordinate system}
      orbit_type:  {cols: 53-55, type: A3, doc: Such as FIT or HLM}
      agency:      {cols: 57-60, type: A4, doc: Who made the file}

  second_line:
    line: 80
    fields:
      mark:         {cols: 1-2, type: A2, const: '##', doc: Marks the line}
      week:         {cols: 4-7, type: I4, doc: GPS week}
      week_second:  {cols: 9-23, type: F15.8, point: free, unit: s, doc: Into that week}
      interval:     {cols: 25-38, type: F14.8, point: free, unit: s, doc: Between epochs}
      mjd:          {cols: 40-44, type: I5, doc: Modified Julian day of the first epoch}
      day_fraction: {cols: 46-60, type: F15.13, point: free, doc: Of that day}

  satellite_line:
    line: 80
    fields:
      mark:       {cols: 1-2, type: A2, const: +, doc: Marks the line}
      count:      {cols: 3-6, type: I4, doc: Of all satellites; on the first such line only}
      satellites: {cols: 10-60, type: A3, count: 17, doc: Their names}

  accuracy_line:
    line: 80
    fields:
      mark:      {cols: 1-2, type: A2, const: ++, doc: Marks the line}
      exponents: {cols: 10-60, type: I3, count: 17, doc: 'The accuracy is 2 to this power, in mm; 0 if not known'}

  text_line:
    line: 80
    fields:
      mark:        {cols: 1-2, type: A2, const: '%c', doc: Marks the line}
      file_type:   {cols: 4-5, type: A2, doc: 'The satellite system, or M for mixed'}
      time_system: {cols: 10-12, type: A3, doc: Such as GPS or UTC}

  base_line:
    line: 80
    fields:
      mark:          {cols: 1-2, type: A2, const: '%f', doc: Marks the line}
      position_base: {cols: 4-13, type: F10.7, point: free, doc: 'Base of the exponents of x, y and z'}
      clock_base:    {cols: 15-26, type: F12.9, point: free, doc: Base of the clock's exponent}

  remark:
    doc: A comment, or a line that the format reserves.
    line: 80
    fields:
      mark: {cols: 1-2, type: A2, default: '"/*"', doc: Marks the line}
      text: {cols: 3-80, type: A, doc: The rest of the line}

  stamp:
    line: 80
    fields:
      mark:   {cols: 1, type: A1, const: '*', doc: Marks the line}
      year:   {cols: 4-7, type: I4, doc: Year}
      month:  {cols: 9-10, type: I2, min: 1, max: 12, doc: Month}
      day:    {cols: 12-13, type: I2, min: 1, max: 31, doc: Day of the month}
      hour:   {cols: 15-16, type: I2, min: 0, max: 24, doc: Hour}
      minute: {cols: 18-19, type: I2, min: 0, max: 60, doc: Minute}
      second: {cols: 21-31, type: F11.8, point: free, doc: Second}

  position:
    line: 80
    params: epoch_time
    fields:
      kind:            {cols: 1, type: A1, const: P, doc: Marks the line}
      time:            {value: epoch_time, doc: Of the epoch}
      satellite:       {cols: 2-4, type: A3, doc: Letter of the system and number}
      x:               {cols: 5-18, type: F14.6, point: free, unit: km, doc: Earth-fixed}
      y:               {cols: 19-32, type: F14.6, point: free, unit: km, doc: Earth-fixed}
      z:               {cols: 33-46, type: F14.6, point: free, unit: km, doc: Earth-fixed}
      clock:           {cols: 47-60, type: F14.6, point: free, unit: us, missing: [999999.999999, 999999], doc: Of the satellite's clock}
      x_exponent:      {cols: 62-63, type: I2, doc: 'Of the standard deviation, in mm'}
      y_exponent:      {cols: 65-66, type: I2, doc: Of the standard deviation}
      z_exponent:      {cols: 68-69, type: I2, doc: Of the standard deviation}
      clock_exponent:  {cols: 71-73, type: I3, doc: 'Of the standard deviation, in ps'}
      clock_event:     {cols: 75, type: A1, codes: {E: the clock jumped}, doc: Flag}
      clock_predicted: {cols: 76, type: A1, codes: {P: predicted}, doc: Flag}
      manoeuvre:       {cols: 79, type: A1, codes: {M: the orbit was changed}, doc: Flag}
      orbit_predicted: {cols: 80, type: A1, codes: {P: predicted}, doc: Flag}

  velocity:
    line: 80
    params: epoch_time
    fields:
      kind:           {cols: 1, type: A1, const: V, doc: Marks the line}
      time:           {value: epoch_time, doc: Of the epoch}
      satellite:      {cols: 2-4, type: A3, doc: Letter of the system and number}
      x:              {cols: 5-18, type: F14.6, point: free, unit: dm/s, doc: Earth-fixed}
      y:              {cols: 19-32, type: F14.6, point: free, unit: dm/s, doc: Earth-fixed}
      z:              {cols: 33-46, type: F14.6, point: free, unit: dm/s, doc: Earth-fixed}
      clock:          {cols: 47-60, type: F14.6, point: free, unit: 1e-4 us/s, missing: [999999.999999, 999999], doc: Of the satellite's clock}
      x_exponent:     {cols: 62-63, type: I2, doc: Of the standard deviation}
      y_exponent:     {cols: 65-66, type: I2, doc: Of the standard deviation}
      z_exponent:     {cols: 68-69, type: I2, doc: Of the standard deviation}
      clock_exponent: {cols: 71-73, type: I3, doc: Of the standard deviation}

  correlation:
    doc: The errors of the position or velocity on the line before.
    line: 80
    fields:
      kind:         {cols: 1, type: A1, const: E, doc: Marks the line}
      of:           {cols: 2, type: A1, codes: {P: position, V: velocity}, doc: What the errors belong to}
      x_sigma:      {cols: 5-8, type: I4, doc: Standard deviation}
      y_sigma:      {cols: 10-13, type: I4, doc: Standard deviation}
      z_sigma:      {cols: 15-18, type: I4, doc: Standard deviation}
      clock_sigma:  {cols: 20-26, type: I7, doc: Standard deviation}
      correlations: {cols: 27-80, type: I9, count: 6, scale: 1e-7, doc: 'xy, xz, xc, yz, yc and zc'}

  epoch:
    fields:
      stamp: {type: stamp, doc: The time}
      lines:
        doc: One or more for each satellite
        while: item.kind in ("P", "V") or (item.kind == "E" and item.of in ("P", "V"))
        with: {epoch_time: 'datetime(stamp.year, stamp.month, stamp.day, stamp.hour, stamp.minute, stamp.second)'}
        choose:
          position: item.kind == "P"
          velocity: item.kind == "V"
          correlation: item.kind == "E"

  closing:
    line: 80
    fields:
      mark: {cols: 1-3, type: A3, const: EOF, doc: Marks the line}

file:
  first:      {type: first_line, doc: Version and first epoch}
  second:     {type: second_line, doc: Week and interval}
  satellites: {type: satellite_line, while: item.mark == "+", doc: Which are in the file}
  accuracies: {type: accuracy_line, while: item.mark == "++", doc: Of each satellite}
  texts:      {type: text_line, while: item.mark == "%c", doc: System and time system}
  bases:      {type: base_line, while: item.mark == "%f", doc: Of the exponents}
  remarks:    {type: remark, while: 'item.mark in ("%i", "/*")', doc: Comments}
  epochs:     {type: epoch, while: item.stamp.mark == "*", doc: In order of time}
  closing:    {type: closing, count: to_end, doc: The line EOF}
