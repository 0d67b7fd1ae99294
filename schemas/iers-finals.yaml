format: iers-finals
title: Earth orientation from the IERS Rapid Service (finals.all, finals.daily, finals2000A)
doc: |
  The values are those of Bulletin A, unless their name ends in `_b`. In a finals2000A file the
  nutation fields hold the offsets dX and dY. The last days of a file may have nothing but a date.
source:
  - IERS Rapid Service/Prediction Center, readme.finals and readme.finals2000A
samples:
  samples/sample_finals.txt:
    - days[0].date == "1999-12-31"
    - days[1].date == "2000-01-01"
recognise: days.polar_source in ("I", "P") and days.mjd == floor(days.mjd) and not missing(days.date)

codes:
  source: {I: measured, P: predicted}

records:
  day:
    line: 187
    fields:
      year:            {cols: 1-2, type: I2, doc: In the century}
      month:           {cols: 3-4, type: I2, min: 1, max: 12, doc: Month}
      day:             {cols: 5-6, type: I2, min: 1, max: 31, doc: Day of the month}
      mjd:             {cols: 8-15, type: F8.2, point: free, unit: d, doc: Modified Julian date in UTC}
      date:            {value: 'date(year + (1900 if mjd < 51544 else 2000), month, day)', doc: At 0 h UTC}
      polar_source:    {cols: 17, type: A1, codes: source, doc: Of x and y}
      x:               {cols: 19-27, type: F9.6, point: free, unit: arcsec, doc: Polar motion}
      x_error:         {cols: 28-36, type: F9.6, point: free, unit: arcsec, doc: Of x}
      y:               {cols: 38-46, type: F9.6, point: free, unit: arcsec, doc: Polar motion}
      y_error:         {cols: 47-55, type: F9.6, point: free, unit: arcsec, doc: Of y}
      ut1_source:      {cols: 58, type: A1, codes: source, doc: Of UT1}
      ut1_utc:         {cols: 59-68, type: F10.7, point: free, unit: s, doc: UT1 less UTC}
      ut1_utc_error:   {cols: 69-78, type: F10.7, point: free, unit: s, doc: Of UT1}
      lod:             {cols: 80-86, type: F7.4, point: free, unit: ms, doc: Excess length of the day}
      lod_error:       {cols: 87-93, type: F7.4, point: free, unit: ms, doc: Of the length of the day}
      nutation_source: {cols: 96, type: A1, codes: source, doc: Of the nutation offsets}
      dpsi:            {cols: 98-106, type: F9.3, point: free, unit: mas, doc: Nutation offset in longitude}
      dpsi_error:      {cols: 107-115, type: F9.3, point: free, unit: mas, doc: Of dpsi}
      deps:            {cols: 117-125, type: F9.3, point: free, unit: mas, doc: Nutation offset in obliquity}
      deps_error:      {cols: 126-134, type: F9.3, point: free, unit: mas, doc: Of deps}
      x_b:             {cols: 135-144, type: F10.6, point: free, unit: arcsec, doc: x in Bulletin B}
      y_b:             {cols: 145-154, type: F10.6, point: free, unit: arcsec, doc: y in Bulletin B}
      ut1_utc_b:       {cols: 155-165, type: F11.7, point: free, unit: s, doc: UT1 less UTC in Bulletin B}
      dpsi_b:          {cols: 166-175, type: F10.3, point: free, unit: mas, doc: dpsi in Bulletin B}
      deps_b:          {cols: 176-185, type: F10.3, point: free, unit: mas, doc: deps in Bulletin B}

file:
  days: {type: day, count: to_end, doc: In order}
