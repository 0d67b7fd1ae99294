format: rinex-obs
title: RINEX 2 observations of navigation satellites
doc: |
  The table `observation` has three columns for each type that the header lists: `C1`, `C1_lli` and
  `C1_strength`. Values and satellite names are as stored: some receivers write 0 for no value, `G 7`
  for `G07`, and a blank for `G`. The rows of an epoch with flag 6 are cycle slips. A file that changes
  its types along the way is refused, and so are RINEX 3 and 4.
source:
  - W. Gurtner and L. Estey, RINEX, The Receiver Independent Exchange Format Version 2.11, 2007
samples:
  samples/sample_ranges.31o:
    - epochs[0].observations[12].satellite == "G13"
    - epochs[2].observations[0].time == "2031-03-04T00:00:30.000000"
recognise: first.label == "RINEX VERSION / TYPE" and first.content[0:1] == "O"
blank_lines: records

records:
  first_line:
    line: 80
    fields:
      version: {cols: 1-9, type: F9.2, point: free, default: 2.11, doc: Of the format}
      content: {cols: 21-40, type: A, default: '"OBSERVATION DATA"', doc: Starts with O}
      system:  {cols: 41-60, type: A, doc: 'Starts with G, R, S, E, or M for mixed'}
      label:   {cols: 61-80, type: A, const: RINEX VERSION / TYPE, doc: Marks the line}

  header_line:
    line: 80
    fields:
      text:  {cols: 1-60, type: A, doc: As its label defines it}
      label: {cols: 61-80, type: A, doc: What the line holds}

  type_line:
    line: 80
    fields:
      text:  {cols: 1-60, type: A, view: true, doc: The line as it is}
      count: {cols: 1-6, type: I6, doc: Of all types; on the first such line only}
      types: {cols: 7-60, type: A6, count: 9, doc: Such as L1 or C1}
      label: {cols: 61-80, type: A, const: '# / TYPES OF OBSERV', doc: Marks the line}

  stamp:
    line: 80
    fields:
      year:         {cols: 2-3, type: I2.2, doc: From 1980 to 2079}
      month:        {cols: 5-6, type: I2, max: 12, doc: Month}
      day:          {cols: 8-9, type: I2, max: 31, doc: Day of the month}
      hour:         {cols: 11-12, type: I2, max: 24, doc: Hour}
      minute:       {cols: 14-15, type: I2, max: 60, doc: Minute}
      second:       {cols: 16-26, type: F11.7, point: free, doc: Second}
      flag:         {cols: 27-29, type: I3, min: 0, max: 6, doc: What follows, codes: {0: observations, 1: after a power failure,
                     2: the antenna starts to move, 3: a new site, 4: header lines, 5: an external event, 6: cycle slips}}
      count:        {cols: 30-32, type: I3, min: 0, doc: Of satellites or of header lines}
      satellites:   {cols: 33-68, type: A3, count: 12, doc: The first twelve}
      clock_offset: {cols: 69-80, type: F12.9, point: free, unit: s, doc: Of the receiver}

  more_satellites:
    line: 80
    fields:
      satellites: {cols: 33-68, type: A3, count: 12, doc: The next twelve}

  event:
    line: 80
    params: listed
    fields:
      text: {cols: 1-60, type: A, doc: As its label defines it}
      label:
        cols: 61-80
        type: A
        expect: label != "# / TYPES OF OBSERV" or text in listed
        otherwise: the types of observation change here; split the file
        doc: What the line holds

  observation:
    line: 80
    wrap: true
    params: [types, epoch_time, name]
    fields:
      time:      {value: epoch_time, doc: 'Of the epoch, in the time system of the file'}
      satellite: {value: name, doc: Letter of the system and number}
      value:     {for: types, name: '{item}', type: F14.3, point: free, doc: 'Phase in cycles, range in m, Doppler in Hz, or signal strength'}
      lli:       {for: types, name: '{item}_lli', type: I1, doc: Bit 0 is set after a loss of lock}
      strength:  {for: types, name: '{item}_strength', type: I1, doc: 'Of the signal, from 1 to 9'}

  epoch:
    params: [types, listed]
    fields:
      stamp:  {type: stamp, doc: Time and satellites}
      more:   {type: more_satellites, count: (stamp.count - 1) // 12, if: stamp.count > 12 and not 2 <= stamp.flag <= 5, doc: Further satellites}
      events: {type: event, count: stamp.count, if: stamp.count > 0 and 2 <= stamp.flag <= 5, doc: Header lines}
      observations:
        type: observation
        count: stamp.count
        if: stamp.count > 0 and not 2 <= stamp.flag <= 5
        with:
          epoch_time: after(date(stamp.year + (1900 if stamp.year >= 80 else 2000), stamp.month, stamp.day), 3600 * stamp.hour + 60 * stamp.minute, stamp.second)
          name: stamp.satellites[index] if index < 12 else more.satellites[index // 12 - 1, index % 12]
        doc: One for each satellite

file:
  first:       {type: first_line, doc: Version and type}
  version:     {value: first.version, expect: 'version < 3 and first.content[0:1] == "O"', otherwise: only observations in RINEX 1 and 2 can be read, doc: Of the format}
  header:      {type: header_line, while: 'item.label not in ("# / TYPES OF OBSERV", "END OF HEADER")', doc: Labelled lines}
  type_lines:  {type: type_line, while: not missing(item.label), doc: The types of observation}
  types:
    value: flat(type_lines.types)[0:type_lines[0].count]
    expect: sum(flat(type_lines.types) != "") == type_lines[0].count
    otherwise: the header does not list as many types as it counts
    doc: Those of all such lines
  more_header: {type: header_line, until: item.label == "END OF HEADER", doc: The other labelled lines}
  epochs:
    type: epoch
    count: to_end
    with: {listed: type_lines.text}
    doc: In order of time
