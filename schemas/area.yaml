format: area
title: McIDAS AREA satellite image
doc: |
  A directory of 64 words, blocks for navigation and calibration, the image line by line, and
  comment cards. Words have 4 bytes and count from 1. Bands are interleaved element by element.
  No word gives a block's length, so a block of unknown type runs to the start of the next.
source:
  - Space Science and Engineering Center, University of Wisconsin, McIDAS area file description, March 1993
  - SSEC, McIDAS Programmer's Manual, for the words that were defined since
samples:
  samples/sample.area:
    - directory.date == "1999-07-04" and navigation.type == "PS"
    - data.lines[2].pixels[3][0] == 119
import: area_navigation
byte_order: {from: directory.area_format, default: big}
recognise: >-
  directory.area_format == 4 and not missing(directory.comment_count)
  and (directory.element_size in (1, 2, 4) or not (missing(directory.date) or missing(directory.data_offset)))

codes:
  sensor: {
    0: derived data, 2: graphics, 3: MDR radar, 4: Meteosat visible, 5: Meteosat infrared,
    6: Meteosat water vapour, 7: radar, 8: aircraft data, 9: raw Meteosat, 10: composite,
    11: topography, 12: GMS visible, 13: GMS infrared, 14: ATS-6 visible, 15: ATS-6 infrared,
    16: SMS-1 visible, 17: SMS-1 infrared, 18: SMS-2 visible, 19: SMS-2 infrared,
    20: GOES-1 visible, 21: GOES-1 infrared, 22: GOES-2 visible, 23: GOES-2 infrared,
    24: GOES-3 visible, 25: GOES-3 infrared, 26: GOES-4 visible, 27: GOES-4 infrared,
    28: GOES-5 visible, 29: GOES-5 infrared, 30: GOES-6 visible, 31: GOES-6 infrared,
    32: GOES-7 visible, 33: GOES-7 infrared, 36: NOAA-1 or FY-2D, 37: NOAA-2 or FY-2E,
    38: NOAA-3 or FY-2F, 39: NOAA-4 or FY-2G, 40: NOAA-5 or FY-2H, 41: TIROS-N, 42: NOAA-6,
    43: NOAA-7, 44: NOAA-8, 45: NOAA-9, 46: Mariner 10 or Venus, 47: Mariner 10 or Voyager 1,
    48: Mariner 10 or Voyager 2, 49: Mariner 10 or Galileo, 50: Hubble Space Telescope,
    51: Meteosat-8, 52: Meteosat-9, 53: Meteosat-10, 54: Meteosat-3, 55: Meteosat-4, 56: Meteosat-5,
    57: Meteosat-6, 58: Meteosat-7, 60: NOAA-10, 61: NOAA-11, 62: NOAA-12, 63: NOAA-13, 64: NOAA-14,
    65: NOAA-15, 66: NOAA-16, 67: NOAA-17, 68: NOAA-18, 69: NOAA-19, 70: GOES-8 imager,
    71: GOES-8 sounder, 72: GOES-9 imager, 73: GOES-9 sounder, 74: GOES-10 imager,
    75: GOES-10 sounder, 76: GOES-11 imager, 77: GOES-11 sounder, 78: GOES-12 imager,
    79: GOES-12 sounder, 80: ERBE, 82: GMS-4, 83: GMS-5, 84: MTSAT-1R, 85: MTSAT-2, 86: Himawari-8,
    87: DMSP F-8, 88: DMSP F-9, 89: DMSP F-10, 90: DMSP F-11, 91: DMSP F-12, 92: DMSP F-13,
    93: DMSP F-14, 94: DMSP F-15, 95: FY-1B, 96: FY-1C, 97: FY-1D, 101: Terra MODIS,
    102: Terra MODIS cloud mask, 103: Terra MODIS geolocation, 104: Terra MODIS aerosol,
    106: Terra MODIS cloud top, 107: Terra MODIS atmosphere, 111: Aqua MODIS,
    112: Aqua MODIS cloud mask, 113: Aqua MODIS geolocation, 114: Aqua MODIS aerosol,
    116: Aqua MODIS cloud top, 117: Aqua MODIS atmosphere, 128: Terra MODIS sea temperature,
    129: Terra MODIS land temperature, 138: Aqua MODIS sea temperature,
    139: Aqua MODIS land temperature, 180: GOES-13 imager, 181: GOES-13 sounder,
    182: GOES-14 imager, 183: GOES-14 sounder, 184: GOES-15 imager, 185: GOES-15 sounder,
    186: GOES-16 imager, 187: GOES-16 products, 188: GOES-17 imager, 189: GOES-17 products,
    190: GOES-18 imager, 191: GOES-18 products, 192: GOES-19 imager, 193: GOES-19 products}

records:
  directory:
    size: 256
    omitted: zero
    fields:
      position:           {word: 1, type: int32, doc: 'Zero, or the area''s place in a served dataset'}
      area_format:        {word: 2, type: int32, const: 4, doc: Version of the layout}
      sensor:             {word: 3, type: int32, codes: sensor, doc: Sensor source number}
      date:               {word: 4, type: int32, packed: YYYDDD, missing: 0, invalid: missing, doc: Nominal day of the image}
      time:               {word: 5, type: int32, packed: HHMMSS, missing: -2139062144, invalid: missing, default: '"00:00:00"', doc: Nominal UTC of the image}
      first_line:         {word: 6, type: int32, default: 1, doc: Image line of the area's line 0}
      first_element:      {word: 7, type: int32, default: 1, doc: Image element of the area's element 0}
      word_8:             {word: 8, type: int32, doc: Unused; real files hold small numbers}
      line_count:         {word: 9, type: int32, expect: line_count >= 0, otherwise: word 9 (W9) counts the lines, doc: Lines in the area}
      elements:           {word: 10, type: int32, expect: elements >= 0, otherwise: word 10 (W10) counts the elements, doc: Elements in a line}
      element_size:       {word: 11, type: int32, default: 1, unit: byte, expect: 'element_size in (1, 2, 4)', otherwise: word 11 (W11) is the size of a value, doc: Size of one band's value}
      line_resolution:    {word: 12, type: int32, default: 1, doc: Image lines from one area line to the next}
      element_resolution: {word: 13, type: int32, default: 1, doc: Image elements from one area element to the next}
      bands:              {word: 14, type: int32, expect: bands >= 1, otherwise: word 14 (W14) counts the bands, doc: Most bands that a line holds}
      prefix_size:
        word: 15
        type: int32
        default: 4 * (validity_code != 0) + documentation_size + line_calibration_size + level_map_size
        expect: prefix_size >= 0
        otherwise: word 15 (W15) is the size of a line's prefix
        unit: byte
        doc: Size of the prefix of each line
      project:            {word: 16, type: int32, doc: Project number of the user who made the area}
      creation_date:      {word: 17, type: int32, packed: YYYDDD, missing: 0, invalid: missing, doc: Day on which the area was made}
      creation_time:      {word: 18, type: int32, packed: HHMMSS, missing: -2139062144, invalid: missing, default: '"00:00:00"', doc: Time at which it was made}
      band_map:           {word: 19, type: uint32, doc: 'Bands 1-32 that are present, band 1 in the lowest bit'}
      band_map_high:      {word: 20, type: uint32, doc: Bands 33-64; used only if word 19 names fewer bands than word 14 counts}
      sensor_calibration:
        word: 21-24
        choose: {meteosat_calibration: 'sensor in (4, 5, 6, 9, 54, 55, 56, 57, 58)', four_words: otherwise}
        doc: Words whose meaning depends on the sensor
      memo:               {word: 25-32, type: text, doc: Free text}
      area_number:        {word: 33, type: int32, doc: The number in the file's name}
      data_offset:        {word: 34, type: int32, min: 256, unit: byte, doc: Where the first line starts}
      navigation_offset:  {word: 35, type: int32, unit: byte, doc: Where the navigation block starts; 0 or less if there is none}
      validity_code:      {word: 36, type: int32, doc: 'What a valid line''s prefix starts with, unless it is 0 or the missing value 0x80808080'}
      sensor_scan:
        word: 37-48
        choose: {meteosat_scan: 'sensor in (4, 5, 6, 9, 54, 55, 56, 57, 58)', goes_scan: otherwise}
        doc: More such words
      documentation_size: {word: 49, type: int32, min: 0, unit: byte, doc: Size of the documentation in a prefix}
      line_calibration_size: {word: 50, type: int32, min: 0, unit: byte, doc: Size of the calibration in a prefix}
      level_map_size:     {word: 51, type: int32, min: 0, unit: byte, doc: Size of the level map in a prefix}
      source_type:        {word: 52, type: A4, doc: 'Kind of data, such as VISR, VAS, AAA or GVAR'}
      calibration_type:   {word: 53, type: A4, doc: 'What the stored values are, such as RAW, TEMP or BRIT'}
      sampled:            {word: 54, type: int32, doc: 'For Meteosat, 1 if every other pixel was kept; otherwise for McIDAS''s own use'}
      bands_sent:         {word: 55, type: int32, doc: 'For Meteosat, bits 0 to 2 say if visible, infrared and water vapour were sent'}
      word_56:            {word: 56, type: int32, doc: For McIDAS's own use}
      original_source_type: {word: 57, type: A4, doc: The source type before any conversion}
      units:              {word: 58, type: A4, doc: Unit of the stored values}
      scale:              {word: 59, type: int32, doc: Factor by which the stored values were scaled}
      supplement_offset:  {word: 60, type: int32, unit: byte, doc: Where the supplemental block starts; 0 or less if there is none}
      supplement_size:    {word: 61, type: int32, unit: byte, doc: Size of the supplemental block}
      word_62:            {word: 62, type: int32, doc: For McIDAS's own use}
      calibration_offset: {word: 63, type: int32, unit: byte, doc: Where the calibration block starts; 0 or less if there is none}
      comment_count:      {word: 64, type: int32, min: 0, doc: Comment cards}
      navigation_size:
        value: >-
          min(data_offset if data_offset >= navigation_offset else navigation_offset + 512,
              calibration_offset if calibration_offset > navigation_offset else 1 << 40,
              supplement_offset if supplement_offset > navigation_offset else 1 << 40)
          - navigation_offset if navigation_offset > 0 else 0
        unit: byte
        doc: Room for the navigation block
      calibration_size:
        value: >-
          min(data_offset if data_offset >= calibration_offset else calibration_offset + 512,
              navigation_offset if navigation_offset > calibration_offset else 1 << 40,
              supplement_offset if supplement_offset > calibration_offset else 1 << 40)
          - calibration_offset if calibration_offset > 0 else 0
        unit: byte
        doc: Room for the calibration block

  meteosat_calibration:
    doc: Words 21-24 of a Meteosat area.
    omitted: zero
    fields:
      word_21:     {type: int32, doc: Unused}
      coefficient: {type: int32, scale: 1e-5, unit: W/(m2 sr), doc: Radiance of one count}
      space_count: {type: int32, scale: 0.1, doc: Count at no radiance}
      detector:    {type: int32, doc: 'Physical sensor, 1 or 2'}

  four_words:
    doc: Words 21-24 of any other area.
    omitted: zero
    fields:
      words: {type: int32, count: 4, doc: The words}

  meteosat_scan:
    doc: Words 37-48 of a Meteosat area.
    omitted: zero
    fields:
      south_line:   {type: int32, doc: Line offset of the south-east corner plus 1}
      east_element: {type: int32, doc: Element offset of that corner plus 1}
      longitude:    {type: int32, doc: Longitude of rectification as the header gave it}
      unused:       {type: int32, count: 9, doc: Unused}

  goes_scan:
    doc: Words 37-48 of any other area, by the names that they have for GOES.
    omitted: zero
    fields:
      program:       {type: uint32, count: 8, doc: Program data load of mode AA or AAA as packed bytes}
      band_8_origin: {type: int32, doc: Where band 8 of a mode AA dwell sounding came from}
      date:          {type: int32, packed: YYYDDD, missing: 0, invalid: missing, doc: Day on which the scan really began}
      time:          {type: int32, packed: HHMMSS, missing: -2139062144, invalid: missing, default: '"00:00:00"', doc: When it began}
      scan:          {type: int32, doc: The scan at which it began}

  aaa_calibration:
    doc: Radiance coefficients of the 38 VAS channels in mode AAA.
    size: 512
    omitted: zero
    fields:
      sensor:       {word: 1, type: int32, doc: Sensor source number}
      date:         {word: 2, type: int32, packed: YYYDDD, missing: 0, invalid: missing, doc: Day of the coefficients}
      time:         {word: 3, type: int32, packed: HHMMSS, missing: -2139062144, invalid: missing, default: '"00:00:00"', doc: Time of the coefficients}
      coefficients: {word: 4-79, type: int32, count: [38, 2], doc: Offset and gain of each channel}
      scales:       {word: 80-117, type: int32, count: 38, doc: Binary scale of each channel}
      reserved:     {word: 118-128, type: int32, count: 11, doc: Zeros}

  product_calibration:
    doc: How a product's values map to brightness. `product_segments` names all of its words.
    params: [size]
    omitted: zero
    fields:
      name:        {type: A4, doc: Name of the quantity}
      value_range: {type: int32, count: 2, doc: Its lowest and highest value}
      count_range: {type: int32, count: 2, doc: The brightness of each}
      unit:        {type: A4, doc: Unit of the values}
      words:       {type: int32, count: size // 4 - 6, doc: Words 7 and up}

  product_segments:
    doc: A second description of a product's calibration block, which calibration uses.
    params: [size]
    fields:
      segments: {type: product_segment, count: size // 32, doc: Each covers a range of counts}
      rest:     {type: int32, count: size % 32 // 4, doc: Words that make no whole segment}

  product_segment:
    doc: A straight line from counts to a product's values. An unused segment is all zeros.
    fields:
      name:        {type: bytes, size: 4, doc: Name of the quantity as text}
      value_range: {like: product_calibration.value_range}
      count_range: {like: product_calibration.count_range}
      unit:        {type: bytes, size: 4, doc: Unit of the values as text}
      divisor:     {type: int32, doc: 'If above 0, the values are divided by this'}
      no_value:    {type: int32, doc: What McIDAS shows for a count that no segment covers}

  imager_calibration:
    doc: A second description of a GOES 8-15 imager's calibration block, which calibration uses.
    params: [size]
    fields:
      biases:        {type: gould_float, count: 8, doc: Radiance of each visible detector at count 0}
      gains:         {type: gould_float, count: 8, doc: Its radiance per count}
      second_order:  {type: gould_float, count: 8, doc: Its radiance per count squared}
      albedo_factor: {type: gould_float, doc: Albedo per W/(m2 sr um)}
      rest:          {type: int32, count: size // 4 - 25, doc: Words 26 and up}

  gould_float:
    doc: A base-16 float with a 24-bit fraction. A negative number is the two's complement of the word.
    fields:
      word:   {type: int32, doc: As stored}
      number: {value: (1 if word >= 0 else -1) * (abs(word) & 0xffffff) * 16.0 ** ((abs(word) >> 24) - 70), doc: The number}

  block_words:
    doc: A block whose words have no names here.
    params: [size]
    fields:
      words: {type: int32, count: size // 4, doc: The block's words}

  prefix_start:
    doc: What every prefix starts with.
    params: [validity_code]
    fields:
      validity: {type: int32, if: validity_code != 0, default: validity_code, doc: The line is valid if this equals the directory's code}

  line_end:
    doc: The last parts of every prefix.
    params: [prefix_size, validity_code, documentation_size, line_calibration_size, level_map_size]
    fields:
      level_map: {type: uint8, count: level_map_size, default: 0, doc: The band in each place of an element; 0 if the place is unused}
      spare:
        type: bytes
        size: prefix_size - 4 * (validity_code != 0) - documentation_size - line_calibration_size - level_map_size
        doc: What the prefix holds beyond its stated parts

  line_prefix:
    doc: A prefix whose documentation and calibration have no names here.
    params: [prefix_size, validity_code, documentation_size, line_calibration_size, level_map_size]
    fields:
      start:         {include: prefix_start}
      documentation: {type: bytes, size: documentation_size, doc: As the satellite sent it; for Meteosat the label of the subframe}
      calibration:   {type: bytes, size: line_calibration_size, doc: Coefficients for this line}
      end:           {include: line_end}

  vas_prefix:
    doc: The prefix of a VAS line, in mode AA or AAA.
    params: [prefix_size, validity_code, documentation_size, line_calibration_size, level_map_size]
    omitted: zero
    fields:
      start:         {include: prefix_start}
      documentation: {type: bytes, size: documentation_size, doc: The common infrared documentation}
      date:          {like: directory.date, doc: Day of the scan}
      time:          {like: directory.time, doc: Time of the scan}
      scan:          {type: int32, default: 0, doc: Scan number}
      groups:        {type: vas_group, count: (line_calibration_size - 12) // 8, doc: 'One for each band that can occur, in any order'}
      end:           {include: line_end}

  vas_group:
    doc: How one band of a VAS line was observed.
    omitted: zero
    fields:
      channel: {type: int16, doc: 'Detector and band, from 1 to 38; 0 if the group is unused'}
      spins:   {type: int16, doc: Spins that were averaged}
      delta_f: {type: uint16, doc: 'Mode AA: its lowest four bits code the line''s binary scale'}
      y_sub_z: {type: uint16, doc: 'Mode AA: the value that space gives'}

  line:
    doc: A line of 1- or 2-byte values.
    params: [elements, bands, element_size, prefix_size, validity_code, documentation_size, line_calibration_size, level_map_size]
    fields:
      prefix: {include: line_prefix}
      pixels: {type: uint, size: element_size, count: [elements, bands], doc: Stored values by element and band}

  signed_line:
    doc: A line of 4-byte values.
    params: [elements, bands, prefix_size, validity_code, documentation_size, line_calibration_size, level_map_size]
    fields:
      prefix: {include: line_prefix}
      pixels: {type: int32, count: [elements, bands], doc: Stored values by element and band}

  vas_line:
    doc: A VAS line.
    params: [elements, bands, element_size, prefix_size, validity_code, documentation_size, line_calibration_size, level_map_size]
    fields:
      prefix: {include: vas_prefix}
      pixels: {like: line.pixels}

  signed_vas_line:
    doc: A VAS line that was converted to 4-byte values.
    params: [elements, bands, prefix_size, validity_code, documentation_size, line_calibration_size, level_map_size]
    fields:
      prefix: {include: vas_prefix}
      pixels: {like: signed_line.pixels}

  tiros_line:
    doc: An AVHRR or TIP line. Each value has 10 bits, shifted left by 5 in a word of 16.
    params: [elements, bands, prefix_size, validity_code, documentation_size, line_calibration_size, level_map_size]
    fields:
      start:         {include: prefix_start}
      documentation: {type: uint16, count: documentation_size // 2, byte_order: big, scale: 0.03125, default: 0, doc: The 10-bit words that the satellite sent}
      calibration:   {type: int32, count: line_calibration_size // 4, default: 0, doc: Zeros until McIDAS has calibrated the line}
      end:           {include: line_end}
      pixels:        {type: uint16, count: [elements, bands], doc: Counts times 32 by element and band}

  cramped_line:
    doc: A line whose prefix is too small for the parts that the directory lists.
    params: [elements, bands, element_size, prefix_size, validity_code]
    fields:
      validity: {like: prefix_start.validity, if: validity_code != 0 and prefix_size >= 4}
      prefix:   {type: bytes, size: prefix_size - 4 * (validity_code != 0 and prefix_size >= 4), doc: The rest of the prefix}
      pixels:   {like: line.pixels}

  plain_data:
    params: [line_count, comment_count, source_type, original_source_type, elements, bands, element_size, prefix_size, validity_code, documentation_size, line_calibration_size, level_map_size]
    fields:
      lines:
        count: line_count
        with:
          # 0x80808080 is McIDAS's missing value. With smaller values, `cramped_line` reads such lines.
          validity_code: >-
            0 if validity_code == -2139062144 and element_size == 4
            and prefix_size <= documentation_size + line_calibration_size + level_map_size
            else validity_code
        choose:
          cramped_line: >-
            prefix_size < 4 * (validity_code != 0) + documentation_size + line_calibration_size + level_map_size
            and element_size != 4
          tiros_line: >-
            source_type in ("TIRU", "TIRO", "AVHR") and element_size == 2
            and documentation_size % 4 == 0 and line_calibration_size % 4 == 0
          signed_vas_line: >-
            (source_type in ("VAS", "AAA") or original_source_type in ("VAS", "AAA"))
            and line_calibration_size >= 20 and line_calibration_size % 8 == 4 and element_size == 4
          vas_line: >-
            (source_type in ("VAS", "AAA") or original_source_type in ("VAS", "AAA"))
            and line_calibration_size >= 20 and line_calibration_size % 8 == 4
          signed_line: element_size == 4
          line: otherwise
        doc: The image from the top
      comments: {type: A80, count: comment_count, doc: What has been done to the area}

  png_data:
    doc: Unidata's broadcast form, in which the lines are packed as a PNG image.
    params: [comment_count]
    fields:
      comments:  {type: A80, count: comment_count, doc: What has been done to the area}
      signature: {type: bytes, size: 8, const: 89504e470d0a1a0a, doc: Start of the PNG stream}
      stream:    {type: bytes, size: to_end, doc: The rest of it}

file:
  directory: {type: directory}
  navigation:
    at: directory.navigation_offset
    if: directory.navigation_offset > 0 and directory.navigation_size >= 4
    with: {size: directory.navigation_size}
    choose:
      area_navigation.goes: item.type == "GOES"
      area_navigation.gvar: item.type == "GVAR"
      area_navigation.meteosat: item.type == "MSAT"
      area_navigation.tiros: item.type == "TIRO"
      area_navigation.polar_stereographic: item.type == "PS"
      area_navigation.lambert: item.type == "LAMB"
      area_navigation.mercator: item.type == "MERC"
      area_navigation.rectilinear: item.type == "RECT"
      area_navigation.gms: item.type == "GMSX"
      area_navigation.other: not missing(item.memo) and directory.navigation_size == 512
      area_navigation.other_size: otherwise
  calibration:
    at: directory.calibration_offset
    if: directory.calibration_offset > 0
    with: {size: directory.calibration_size}
    choose:
      aaa_calibration: '"AAA" in (directory.source_type, directory.original_source_type)'
      product_calibration: '"PRD" in (directory.source_type, directory.original_source_type)'
      block_words: otherwise
  supplement:
    type: block_words
    at: directory.supplement_offset
    if: directory.supplement_offset > 0 and directory.supplement_size > 0
    with: {size: directory.supplement_size}
  data:
    at: directory.data_offset
    with: directory
    choose:
      png_data: not missing(item.signature)
      plain_data: otherwise
