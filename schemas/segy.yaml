format: segy
title: SEG-Y seismic traces, revisions 0 and 1
doc: |
  Either byte order. The text is read as EBCDIC if it starts with an EBCDIC letter, digit or blank.
  Each trace has its own number of samples, unless that is 0 or the header says that all are alike.
  Scalars are not applied. Revision 2 is read if its traces are laid out as in revision 1. Refused:
  samples in format 4, and an unstated number of extended headers.
source:
  - SEG Technical Standards Committee, SEG Y rev 1 Data Exchange format, 2002
samples:
  samples/sample_traces.sgy:
    - header.text[0] == "C 1 MADE UP"
    - traces[1].samples[2] == -118.625
recognise: >-
  header.format > 0 and header.sample_count > 0 and (header.first_byte in (0xC3, 0x43) or
  (header.sample_interval > 0 and -1 <= header.sorting <= 9 and 0 <= header.measurement_system <= 2))
byte_order: {from: header.format, default: big}

codes:
  format: {1: IBM float, 2: int32, 3: int16, 4: fixed point with gain, 5: float32, 6: float64, 7: int24,
           8: int8, 9: int64, 10: uint32, 11: uint16, 12: uint64, 15: uint24, 16: uint8}

records:
  header:
    size: 3600
    gaps: keep
    omitted: zero
    fields:
      first_byte: {type: uint8, view: true, default: 0xC3, doc: Tells the encoding}
      is_ebcdic:  {value: first_byte >= 0x80 or first_byte == 0x40, doc: Else the text is ASCII}
      text:
        type: A80
        count: 40
        choose: [{if: is_ebcdic, encoding: ebcdic}, {encoding: latin-1}]
        doc: Cards of free text
      job:                    {type: int32, offset: 3200, doc: Job number}
      line:                   {type: int32, doc: Line number}
      reel:                   {type: int32, doc: Reel number}
      traces_per_ensemble:    {type: int16, doc: Data traces}
      auxiliary_per_ensemble: {type: int16, doc: Auxiliary traces}
      sample_interval:        {type: uint16, unit: us, doc: In this file}
      original_interval:      {type: uint16, unit: us, doc: In the field recording}
      sample_count:           {type: uint16, doc: In each trace of this file}
      original_count:         {type: uint16, doc: In each trace of the field recording}
      format:                 {type: int16, min: 1, max: 16, default: 5, codes: format, doc: How samples are stored}
      fold:                   {type: int16, doc: Data traces expected in an ensemble}
      sorting:                {type: int16, doc: How the traces are sorted}
      vertical_sum:           {type: int16, doc: How many recordings were summed}
      sweep_start:            {type: int16, unit: Hz, doc: First frequency of the sweep}
      sweep_end:              {type: int16, unit: Hz, doc: Last frequency of the sweep}
      sweep_length:           {type: int16, unit: ms, doc: Of the sweep}
      sweep_type:             {type: int16, doc: '1 linear, 2 parabolic, 3 exponential, 4 other'}
      sweep_channel:          {type: int16, doc: The trace that holds the sweep}
      taper_start:            {type: int16, unit: ms, doc: Taper at the start of the sweep}
      taper_end:              {type: int16, unit: ms, doc: Taper at the end of the sweep}
      taper_type:             {type: int16, doc: '1 linear, 2 cosine squared, 3 other'}
      correlated:             {type: int16, doc: '1 no, 2 yes'}
      gain_recovered:         {type: int16, doc: '1 yes, 2 no'}
      amplitude_recovery:     {type: int16, doc: '1 none, 2 spherical divergence, 3 AGC, 4 other'}
      measurement_system:     {type: int16, doc: '1 metres, 2 feet'}
      impulse_polarity:       {type: int16, doc: '1 if a rise in pressure is negative, 2 if positive'}
      vibratory_polarity:     {type: int16, doc: 'The lag behind the pilot signal, as a code'}
      revision:               {type: uint16, offset: 3500, doc: 256 for revision 1.0}
      fixed_length:           {type: int16, doc: 1 if all traces have the header's sample count}
      extended_count:         {type: int16, doc: Extended text headers}
      major_revision:         {type: uint8, offset: 3500, view: true, doc: 'From revision 2 on, this byte alone holds it'}
      long_count:             {type: uint32, offset: 3268, view: true, doc: In revision 2 it overrides sample_count}
      extra_headers:          {type: uint32, offset: 3506, view: true, doc: 'In revision 2, for each trace'}
      first_trace:            {type: uint64, offset: 3520, view: true, doc: 'In revision 2, its offset'}
      trailers:               {type: int32, offset: 3528, view: true, doc: 'In revision 2, after the traces'}
      needs_revision_2:
        value: >-
          major_revision == 2 and (long_count not in (0, sample_count) or extra_headers or trailers
          or first_trace not in (0, 3600 + 3200 * extended_count))
        expect: not needs_revision_2
        otherwise: the extensions of revision 2 cannot be read
        doc: Whether the traces are laid out in a way that revision 1 lacks

  trace:
    params: [format, usual_count, is_fixed]
    omitted: zero
    fields:
      line_sequence:          {type: int32, doc: Number of the trace in its line}
      file_sequence:          {type: int32, doc: Number of the trace in the file}
      field_record:           {type: int32, doc: Number of the field record}
      field_trace:            {type: int32, doc: Number of the trace in that record}
      source_point:           {type: int32, doc: Energy source point}
      ensemble:               {type: int32, doc: Such as the CDP number}
      ensemble_trace:         {type: int32, doc: Number of the trace in its ensemble}
      trace_type:             {type: int16, doc: '1 seismic data, 2 dead, 3 dummy, and others'}
      vertical_sum:           {type: int16, doc: Traces summed vertically}
      horizontal_stack:       {type: int16, doc: Traces stacked horizontally}
      data_use:               {type: int16, doc: '1 production, 2 test'}
      offset:                 {type: int32, doc: From source to receiver group}
      receiver_elevation:     {type: int32, doc: Of the group}
      source_elevation:       {type: int32, doc: Of the surface at the source}
      source_depth:           {type: int32, doc: Below the surface}
      receiver_datum:         {type: int32, doc: Elevation of the datum at the group}
      source_datum:           {type: int32, doc: Elevation of the datum at the source}
      source_water_depth:     {type: int32, doc: At the source}
      receiver_water_depth:   {type: int32, doc: At the group}
      elevation_scalar:       {type: int16, doc: Multiplies the seven fields before it; divides if negative}
      coordinate_scalar:      {type: int16, doc: Multiplies the coordinates; divides if negative}
      source_x:               {type: int32, doc: Coordinate}
      source_y:               {type: int32, doc: Coordinate}
      receiver_x:             {type: int32, doc: Coordinate}
      receiver_y:             {type: int32, doc: Coordinate}
      coordinate_units:       {type: int16, doc: '1 length, 2 seconds of arc, 3 degrees, 4 DMS'}
      weathering_velocity:    {type: int16, doc: In the weathered layer}
      subweathering_velocity: {type: int16, doc: Below that layer}
      source_uphole:          {type: int16, unit: ms, doc: Uphole time at the source}
      receiver_uphole:        {type: int16, unit: ms, doc: Uphole time at the group}
      source_static:          {type: int16, unit: ms, doc: Static correction}
      receiver_static:        {type: int16, unit: ms, doc: Static correction}
      total_static:           {type: int16, unit: ms, doc: The correction that was applied}
      lag_a:                  {type: int16, unit: ms, doc: From the end of this header to the time break}
      lag_b:                  {type: int16, unit: ms, doc: From the time break to the start of the source}
      delay:                  {type: int16, unit: ms, doc: From the start of the source to the first sample}
      mute_start:             {type: int16, unit: ms, doc: Start of the mute}
      mute_end:               {type: int16, unit: ms, doc: End of the mute}
      sample_count:           {type: uint16, doc: In this trace}
      sample_interval:        {type: uint16, unit: us, doc: In this trace}
      gain_type:              {type: int16, doc: '1 fixed, 2 binary, 3 floating point'}
      gain_constant:          {type: int16, unit: dB, doc: Of the instrument}
      initial_gain:           {type: int16, unit: dB, doc: Of the instrument}
      correlated:             {type: int16, doc: '1 no, 2 yes'}
      sweep_start:            {type: int16, unit: Hz, doc: First frequency of the sweep}
      sweep_end:              {type: int16, unit: Hz, doc: Last frequency of the sweep}
      sweep_length:           {type: int16, unit: ms, doc: Of the sweep}
      sweep_type:             {type: int16, doc: '1 linear, 2 parabolic, 3 exponential, 4 other'}
      taper_start:            {type: int16, unit: ms, doc: Taper at the start of the sweep}
      taper_end:              {type: int16, unit: ms, doc: Taper at the end of the sweep}
      taper_type:             {type: int16, doc: '1 linear, 2 cosine squared, 3 other'}
      alias_frequency:        {type: int16, unit: Hz, doc: Of the alias filter}
      alias_slope:            {type: int16, unit: dB/octave, doc: Of the alias filter}
      notch_frequency:        {type: int16, unit: Hz, doc: Of the notch filter}
      notch_slope:            {type: int16, unit: dB/octave, doc: Of the notch filter}
      low_cut_frequency:      {type: int16, unit: Hz, doc: Of the low-cut filter}
      high_cut_frequency:     {type: int16, unit: Hz, doc: Of the high-cut filter}
      low_cut_slope:          {type: int16, unit: dB/octave, doc: Of the low-cut filter}
      high_cut_slope:         {type: int16, unit: dB/octave, doc: Of the high-cut filter}
      year:                   {type: int16, doc: Of the recording}
      day:                    {type: int16, doc: Of the year}
      hour:                   {type: int16, doc: Hour}
      minute:                 {type: int16, doc: Minute}
      second:                 {type: int16, doc: Second}
      time_basis:             {type: int16, doc: '1 local, 2 GMT, 3 other, 4 UTC'}
      weighting:              {type: int16, doc: 'The lowest bit is 2 to minus this power, in volts'}
      roll_switch_group:      {type: int16, doc: The group at position one of the roll switch}
      first_group:            {type: int16, doc: The group of the field record's first trace}
      last_group:             {type: int16, doc: The group of its last trace}
      gap_size:               {type: int16, doc: Groups dropped}
      over_travel:            {type: int16, doc: '1 down or behind, 2 up or ahead'}
      ensemble_x:             {type: int32, doc: Coordinate}
      ensemble_y:             {type: int32, doc: Coordinate}
      inline:                 {type: int32, doc: Line number in a 3-D survey}
      crossline:              {type: int32, doc: Cross-line number in a 3-D survey}
      shot_point:             {type: int32, doc: Nearest to the ensemble}
      shot_point_scalar:      {type: int16, doc: Multiplies it; divides if negative}
      value_unit:             {type: int16, doc: 'Of the samples, as a code'}
      transduction_mantissa:  {type: int32, doc: Of the factor that turns samples into the transduction unit}
      transduction_exponent:  {type: int16, doc: Its power of ten}
      transduction_unit:      {type: int16, doc: As a code}
      device:                 {type: int16, doc: Identifies the device or trace}
      time_scalar:            {type: int16, doc: Multiplies the times from uphole to mute; divides if negative}
      source_type:            {type: int16, doc: Type and orientation of the source}
      source_direction:       {type: int16, count: 3, doc: "Of the source's energy, in tenths of a degree"}
      source_mantissa:        {type: int32, doc: Of the source's effort}
      source_exponent:        {type: int16, doc: Its power of ten}
      source_unit:            {type: int16, doc: As a code}
      unassigned:             {type: int32, count: 2, doc: For any use}
      samples:
        count: usual_count if is_fixed else (sample_count if sample_count else usual_count)
        choose:
          - {if: format == 1, type: ibm32}
          - {if: format == 2, type: int32}
          - {if: format == 3, type: int16}
          - {if: format == 5, type: float32}
          - {if: format == 6, type: float64}
          - {if: format == 7, type: int24}
          - {if: format == 8, type: int8}
          - {if: format == 9, type: int64}
          - {if: format == 10, type: uint32}
          - {if: format == 11, type: uint16}
          - {if: format == 12, type: uint64}
          - {if: format == 15, type: uint24}
          - {if: format == 16, type: uint8}
        doc: The amplitudes

file:
  header: {type: header, doc: The text header and the binary header}
  extended:
    type: A80
    count: ['header.extended_count if header.revision or 0 < header.extended_count < 100 else 0', 40]
    choose: [{if: header.is_ebcdic, encoding: ebcdic}, {encoding: latin-1}]
    doc: Extended text headers. Before revision 1, their count may hold anything.
  traces:
    type: trace
    count: to_end
    with:
      format: header.format
      usual_count: header.sample_count
      is_fixed: header.fixed_length == 1 and header.sample_count > 0
    doc: In stored order
