format: daf-summaries
title: The summaries of SPK, CK and binary PCK segments
doc: |
  What a segment's summary holds before its two addresses, for each kind of [DAF](daf.md). The schema
  of each kind includes its record. They are kept apart so that listing a file's segments need not
  load the layouts of their data.
source: NAIF, the Required Reading for SPK, CK and PCK
byte_order: little

records:
  spk:
    fields:
      start:  {type: float64, unit: s, doc: The first epoch that the segment covers}
      stop:   {type: float64, unit: s, doc: The last}
      target: {type: int32, doc: The body whose states it gives}
      centre: {type: int32, doc: The body that they are measured from}
      frame:  {type: int32, doc: The frame of the states}
      type:   {type: int32, doc: Which record lays out the array}

  ck:
    fields:
      start:      {type: float64, doc: The first tick that the segment covers}
      stop:       {type: float64, doc: The last}
      instrument: {type: int32, doc: The instrument or structure whose pointing it gives}
      frame:      {type: int32, doc: The frame that the pointing is relative to}
      type:       {type: int32, doc: Which record lays out the array}
      has_rates:  {type: int32, doc: 1 if the segment holds angular velocities}

  pck:
    fields:
      start: {like: spk.start}
      stop:  {like: spk.stop}
      body:  {type: int32, doc: The class ID of the frame whose orientation it gives}
      frame: {type: int32, doc: The inertial frame that the angles are measured in}
      type:  {like: spk.type}
