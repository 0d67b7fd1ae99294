format: ck
title: The segments of a SPICE pointing kernel (CK)
doc: |
  Each record named `type_N` is one array of a [DAF](daf.md) whose summary has that type. `has_rates`
  is the summary's flag, and `words` the array's length. Times are ticks of the spacecraft's clock.
source: The behaviour of CSPICE N0067
import: daf-summaries.yaml
byte_order: little

records:
  summary:
    doc: What a segment's summary holds before its two addresses.
    fields:
      summary: {include: daf-summaries.ck}

  type_1:
    doc: Pointing at single instants.
    params: [has_rates, words]
    fields:
      pointing:  {type: float64, count: [count, 4 + 3 * has_rates], doc: 'A quaternion, scalar first, then any angular velocity in rad/s'}
      ticks:     {type: float64, count: count, doc: The time of each}
      directory: {type: float64, count: (count - 1) // 100, doc: Every hundredth time but the last}
    trailer:
      count: {type: float64, min: 1, max: 2147483647, doc: Instants in the segment}

  type_2:
    doc: Turning at a constant rate through each interval.
    params: [has_rates, words]
    fields:
      count:     {value: (100 * words + 100) // 1001, doc: Intervals in the segment}
      pointing:  {type: float64, count: [count, 8], doc: 'A quaternion, the angular velocity in rad/s, and seconds a tick'}
      starts:    {type: float64, count: count, doc: The start of each interval}
      stops:     {type: float64, count: count, doc: Its end}
      directory: {like: type_1.directory}

  type_3:
    doc: Linear interpolation within intervals.
    params: [has_rates, words]
    fields:
      pointing:        {like: type_1.pointing}
      ticks:           {like: type_1.ticks}
      directory:       {like: type_1.directory}
      starts:          {type: float64, count: intervals, doc: The start of each interval}
      start_directory: {type: float64, count: (intervals - 1) // 100, doc: Every hundredth start but the last}
    trailer:
      intervals: {type: float64, min: 1, max: 2147483647, doc: Intervals in the segment}
      count:     {type: float64, min: 1, max: 2147483647, doc: Instants in the segment}
