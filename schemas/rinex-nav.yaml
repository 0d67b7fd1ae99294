format: rinex-nav
title: RINEX 2 navigation messages of GPS
doc: |
  Times are GPS time. Angles are in radians, as they are broadcast. RINEX 3 and 4, and the messages of
  other systems, are refused.
source:
  - W. Gurtner and L. Estey, RINEX, The Receiver Independent Exchange Format Version 2.11, 2007
samples:
  samples/sample_broadcast.31n:
    - ephemerides[0].time == "2031-03-04T02:00:00.000000"
    - ephemerides[1].sqrt_a == 5153.5
recognise: first.label == "RINEX VERSION / TYPE" and first.content[0:1] == "N"

records:
  first_line:
    line: 80
    fields:
      version: {cols: 1-9, type: F9.2, point: free, default: 2.11, doc: Of the format}
      content: {cols: 21-60, type: A, default: '"N: GPS NAV DATA"', doc: Starts with N}
      label:   {cols: 61-80, type: A, const: RINEX VERSION / TYPE, doc: Marks the line}

  header_line:
    line: 80
    fields:
      text:  {cols: 1-60, type: A, doc: As its label defines it}
      label: {cols: 61-80, type: A, doc: What the line holds}

  ephemeris:
    line: 80
    wrap: true
    fields:
      prn:               {cols: 1-2, type: I2, min: 1, doc: The satellite}
      year:              {cols: 4-5, type: I2.2, doc: From 1980 to 2079}
      month:             {cols: 7-8, type: I2, min: 1, max: 12, doc: Month}
      day:               {cols: 10-11, type: I2, min: 1, max: 31, doc: Day of the month}
      hour:              {cols: 13-14, type: I2, min: 0, max: 24, doc: Hour}
      minute:            {cols: 16-17, type: I2, min: 0, max: 60, doc: Minute}
      second:            {cols: 18-22, type: F5.1, point: free, doc: Second}
      time:              {value: 'after(date(year + (1900 if year >= 80 else 2000), month, day), 3600 * hour + 60 * minute, second)', doc: Of the clock's terms}
      clock_bias:        {cols: 23-41, type: D19.12, unit: s, doc: Of the satellite's clock}
      clock_drift:       {cols: 42-60, type: D19.12, unit: s/s, doc: Its rate}
      clock_drift_rate:  {cols: 61-79, type: D19.12, unit: s/s^2, doc: The rate of that}

      iode:              {cols: 4-22, type: D19.12, doc: 'Issue of data, ephemeris'}
      crs:               {cols: 23-41, type: D19.12, unit: m, doc: Sine correction to the radius}
      delta_n:           {cols: 42-60, type: D19.12, unit: rad/s, doc: Correction to the mean motion}
      m0:                {cols: 61-79, type: D19.12, unit: rad, doc: Mean anomaly}

      cuc:               {cols: 4-22, type: D19.12, unit: rad, doc: Cosine correction to the argument of latitude}
      e:                 {cols: 23-41, type: D19.12, doc: Eccentricity}
      cus:               {cols: 42-60, type: D19.12, unit: rad, doc: Sine correction to the argument of latitude}
      sqrt_a:            {cols: 61-79, type: D19.12, unit: m^0.5, doc: Root of the semi-major axis}

      toe:               {cols: 4-22, type: D19.12, unit: s, doc: 'Time of the ephemeris, in its GPS week'}
      cic:               {cols: 23-41, type: D19.12, unit: rad, doc: Cosine correction to the inclination}
      omega0:            {cols: 42-60, type: D19.12, unit: rad, doc: Longitude of the node at the start of the week}
      cis:               {cols: 61-79, type: D19.12, unit: rad, doc: Sine correction to the inclination}

      i0:                {cols: 4-22, type: D19.12, unit: rad, doc: Inclination}
      crc:               {cols: 23-41, type: D19.12, unit: m, doc: Cosine correction to the radius}
      omega:             {cols: 42-60, type: D19.12, unit: rad, doc: Argument of perigee}
      omega_dot:         {cols: 61-79, type: D19.12, unit: rad/s, doc: Rate of the node}

      idot:              {cols: 4-22, type: D19.12, unit: rad/s, doc: Rate of the inclination}
      l2_codes:          {cols: 23-41, type: D19.12, doc: Which codes are on L2}
      week:              {cols: 42-60, type: D19.12, doc: 'GPS week of toe, not modulo 1024'}
      l2_p_flag:         {cols: 61-79, type: D19.12, doc: 1 if the L2 P code carries no data}

      accuracy:          {cols: 4-22, type: D19.12, unit: m, doc: Of the range}
      health:            {cols: 23-41, type: D19.12, doc: 0 if all is well}
      tgd:               {cols: 42-60, type: D19.12, unit: s, doc: Group delay}
      iodc:              {cols: 61-79, type: D19.12, doc: 'Issue of data, clock'}

      transmission_time: {cols: 4-22, type: D19.12, unit: s, doc: In the GPS week}
      fit_interval:      {cols: 23-41, type: D19.12, unit: h, doc: 0 if not known}
      spare_1:           {cols: 42-60, type: D19.12, doc: Not used}
      spare_2:           {cols: 61-79, type: D19.12, doc: Not used}

file:
  first:       {type: first_line, doc: Version and type}
  version:     {value: first.version, expect: 'version < 3 and first.content[0:1] == "N"', otherwise: only navigation messages of GPS in RINEX 1 and 2 can be read, doc: Of the format}
  header:      {type: header_line, until: item.label == "END OF HEADER", doc: The other labelled lines}
  ephemerides: {type: ephemeris, count: to_end, doc: In stored order}
