format: ngsp
title: NGSP satellite observation cards
doc: |
  The four 80-column cards of the National Geodetic Satellite Program: optical, range, range rate
  and Minitrack. A deck may mix them; column 7 tells them apart. Code lists are open-ended.

  No real card was at hand, so the layout rests on the specification alone.
source: >-
  Kahler and Roy, Observational data formats and identification of supplementary documentation for
  the National Geodetic Satellite Program, NASA contract NAS-5-9756-8A, 1965
samples:
  samples/sample_deck.txt:
    - cards[0].declination == -0.5 and cards[0].time == "1966-03-14T02:15:30.1234"
    - cards[3].range == 1523456.789 and cards[4].range_rate == -0.5
    - cards[7].cos_beta == -0.654321
recognise: not missing(cards.time) and not missing(cards.launch_year)

codes:
  coordinate_type:
    1: right ascension and declination
    2: range
    3: range rate
    4: frequency shift
    5: direction cosines
    6: X and Y angles
    7: azimuth and elevation
  observation_type:
    0: beacon
    1: chopping shutter
    2: camera with laser
    3: laser angles
    4: Minitrack
    5: base frequency
    6: observed frequency
    7: range rate
    8: electronic range
    9: laser range
  time_system:
    00: UT0 at the station
    01: UT1 at the station
    02: UT2 at the station
    03: UTC at the station
    04: A.1 at the station
    50: UT0 at the satellite
    51: UT1 at the satellite
    52: UT2 at the satellite
    53: UTC at the satellite
    54: A.1 at the satellite
  network:
    0: COSPAR
    1: AFCRL
    2: SAO
    3: STADAN
    4: TRANET Doppler
    5: AMS
    6: USC&GS
    7: Naval Observatory
    8: international
  report:
    01: AMS SECOR preprocessing
    02: NWL Doppler preprocessing
    03: SAO reduction
    05: ACIC plate reduction
    07: Goddard range and range rate preprocessing
    08: NASA Minitrack preprocessing
    09: Goddard laser preprocessing
    10: AFCRL laser reduction
    11: international preprocessing
    12: AMS plate reduction
  reference:
    01: mean, standard
    02: mean, January 0.0 of the year
    03: mean, of the observation
    04: mean, as the report defines
    11: true, standard
    12: true, January 0.0 of the year
    13: true, of the observation
    14: true, as the report defines
  correction: {1: applied, 2: not applied}

records:
  card_head:
    doc: Columns 1-34 of every card.
    line: 80
    fields:
      launch_year:      {cols: 1-2,   type: I2, pad: zero, min: 0, doc: Year of launch less 1900}
      launch_number:    {cols: 3-5,   type: I3, pad: zero, min: 0, doc: Number of the launch in its year}
      piece:            {cols: 6,     type: I1, doc: Piece of the launch; 1 is A}
      coordinate_type:  {cols: 7,     type: I1, codes: coordinate_type, doc: What was measured}
      observation_type:
        cols: 8
        type: I1
        codes: observation_type
        doc: How it was measured
        expect: >-
          coordinate_type in (1, 6, 7) if observation_type <= 3 else
          coordinate_type == 5 if observation_type == 4 else
          coordinate_type == 4 if observation_type <= 6 else
          coordinate_type == 3 if observation_type == 7 else
          coordinate_type == 2
        otherwise: the observation identifier does not go with the coordinate type in column 7
      time_sigma:       {cols: 9-11,  type: F3.2, point: implied, pad: zero, blanks: zero, min: 0, unit: ms, doc: Standard deviation of the time}
      time_system:      {cols: 12-13, type: I2, pad: zero, min: 0, codes: time_system, doc: Scale of the time and where it applies}
      network:          {cols: 14,    type: I1, codes: network, doc: Whose numbering the station has}
      station:          {cols: 15-18, type: I4, pad: zero, min: 0, doc: Station number}
      time:             {cols: 19-34, type: I16, pad: zero, blanks: zero, packed: YYMMDDHHMMSSFFFF, doc: Time of the observation}

  card_reduction:
    doc: Columns 54-61 of every card.
    line: 80
    fields:
      reduction_date: {cols: 54-59, type: I6, pad: zero, blanks: zero, packed: YYMMDD, missing: [blank, 0], doc: Day of the reduction}
      report:         {cols: 60-61, type: I2, pad: zero, codes: report, doc: The report that describes the reduction}

  optical:
    line: 80
    fields:
      head: {include: card_head}
      right_ascension: {cols: 35-44, if: coordinate_type == 1, type: I10, pad: zero, blanks: zero, packed: DDDMMSSFFF, scale: 15, min: 0, max: 360, unit: deg, doc: 'Right ascension, punched in hours'}
      azimuth:         {cols: 35-44, if: coordinate_type == 7, type: I10, pad: zero, blanks: zero, packed: DDDMMSSFFF, min: 0, max: 360, unit: deg, doc: Azimuth from north}
      x_angle:         {cols: 36-39, if: coordinate_type == 6, sign: 35, type: F4.2, point: implied, pad: zero, blanks: zero, min: -90, max: 90, unit: deg, doc: X angle of an X-Y mount}
      declination:     {cols: 46-53, if: coordinate_type == 1, sign: 45, type: I8, pad: zero, blanks: zero, packed: DDMMSSFF, min: -90, max: 90, unit: deg, doc: Declination}
      elevation:       {cols: 46-53, if: coordinate_type == 7, sign: 45, signs: ' -', type: I8, pad: zero, blanks: zero, packed: DDMMSSFF, min: -90, max: 90, unit: deg, doc: Elevation above the horizon}
      y_angle:         {cols: 46-49, if: coordinate_type == 6, sign: 45, type: F4.2, point: implied, pad: zero, blanks: zero, min: -90, max: 90, unit: deg, doc: Y angle of an X-Y mount}
      reduction: {include: card_reduction}
      equator: {cols: 62-63, type: I2, pad: zero, codes: reference, doc: Equator of the right ascension and declination}
      equinox: {cols: 64-65, type: I2, pad: zero, codes: reference, doc: Equinox of the right ascension}
      instrument:
        cols: 66-67
        type: I2
        pad: zero
        doc: Camera
        codes:
          00: PC-1000 MOD-1
          01: PC-1000 MOD-2
          02: BC-4 450 mm
          03: BC-4 300 mm
          04: BC-4 210 mm
          05: Baker-Nunn, SAO
          06: Baker-Nunn, military
          07: MOTS
          08: ballistic camera 1200 mm
          09: ballistic camera 600 mm
          10: MOTS 24 inch
          11: international
      catalogue:
        cols: 68-69
        type: I2
        pad: zero
        doc: Star catalogue of the plate reduction
        codes:
          01: Boss
          02: SAO combined
          03: FK4
          04: NASA combined
          05: AGK2
          06: AMS combined
          07: Cape zone, volume 1
          08: Yale, volume 1
          09: other
      catalogue_epoch:
        cols: 70-71
        type: I2
        pad: zero
        doc: Epoch of that catalogue
        codes: {01: B1855.0, 02: B1875.0, 03: B1900.0, 04: B1950.0, 05: B1965.0, 06: other}
      sigma_1:       {cols: 72-74, if: coordinate_type != 6, type: F3.2, point: implied, pad: zero, blanks: zero, min: 0, unit: arcsec, doc: 'Standard deviation of the azimuth, or of the right ascension times the cosine of the declination'}
      sigma_2:       {cols: 75-77, if: coordinate_type != 6, type: F3.2, point: implied, pad: zero, blanks: zero, min: 0, unit: arcsec, doc: Standard deviation of the declination or elevation}
      covariance:    {cols: 79-80, if: coordinate_type != 6, sign: 78, type: F2.1, point: implied, pad: zero, blanks: zero, unit: arcsec^2, doc: Covariance of those two}
      x_angle_sigma: {cols: 72-74, if: coordinate_type == 6, type: F3.2, point: implied, pad: zero, blanks: zero, min: 0, unit: deg, doc: Standard deviation of the X angle}
      y_angle_sigma: {cols: 75-77, if: coordinate_type == 6, type: F3.2, point: implied, pad: zero, blanks: zero, min: 0, unit: deg, doc: Standard deviation of the Y angle}
      xy_covariance: {cols: 79-80, if: coordinate_type == 6, sign: 78, type: F2.1, point: implied, pad: zero, blanks: zero, unit: deg^2, doc: Covariance of the X and Y angles}

  range:
    line: 80
    fields:
      head: {include: card_head}
      range: {cols: 35-53, type: F19.3, point: implied, pad: zero, blanks: zero, unit: m, doc: Distance to the satellite}
      reduction: {include: card_reduction}
      instrument:
        cols: 62-63
        type: I2
        doc: Ranging system
        codes: {61: AMS SECOR, 62: GSFC range and range rate, 63: GSFC laser, 64: AFCRL laser}
      troposphere:           {cols: 64,    type: I1, codes: correction, doc: Whether tropospheric refraction is corrected}
      range_sigma:           {cols: 65-70, type: F6.3, point: implied, pad: zero, blanks: zero, min: 0, unit: m, doc: Standard deviation of the range}
      ionosphere_correction: {cols: 71-76, type: F6.2, point: punched, pad: zero, blanks: zero, unit: m, doc: Correction for the ionosphere}
      ionosphere:            {cols: 77,    type: I1, codes: correction, doc: Whether the range includes that correction}

  range_rate:
    line: 80
    fields:
      head: {include: card_head}
      range_rate: {cols: 35-53, if: coordinate_type == 3, type: F19.3, point: implied, pad: zero, blanks: zero, unit: m/s, doc: Rate at which the range grows}
      frequency:  {cols: 35-53, if: coordinate_type == 4, type: F19.3, point: implied, pad: zero, blanks: zero, unit: Hz, doc: Base or observed frequency}
      reduction: {include: card_reduction}
      instrument:           {cols: 62-63, type: I2, codes: {51: TRANET Doppler, 52: Goddard range and range rate}, doc: Doppler system}
      troposphere:          {cols: 64,    like: range.troposphere}
      frequency_pair:       {cols: 65-66, type: I2, pad: zero, doc: 'Which frequencies were combined and how, as the report numbers them'}
      speed_of_light:       {cols: 67-69, type: F3.2, point: implied, pad: zero, blanks: zero, plus: 299790, unit: km/s, doc: The value used in the reduction}
      speed_of_light_sigma: {cols: 70-74, type: F5.3, point: punched, blanks: zero, min: 0, unit: km/s, doc: Its uncertainty}
      sigma:                {cols: 75-77, type: F3.3, point: implied, pad: zero, blanks: zero, min: 0, doc: Standard deviation of the measurement in its own unit}

  minitrack:
    line: 80
    fields:
      head: {include: card_head}
      cos_alpha: {cols: 39-45, sign: 38, type: F7.6, point: punched, blanks: zero, min: -1, max: 1, doc: First direction cosine}
      cos_beta:  {cols: 47-53, sign: 46, type: F7.6, point: punched, blanks: zero, min: -1, max: 1, doc: Second direction cosine}
      reduction: {include: card_reduction}
      instrument:      {cols: 62-63, type: I2, codes: {70: NASA Minitrack, 71: military Minitrack}, doc: Interferometer}
      cos_alpha_sigma: {cols: 64-70, type: F7.6, point: punched, blanks: zero, min: 0, doc: Standard deviation of cos_alpha}
      cos_beta_sigma:  {cols: 71-77, type: F7.6, point: punched, blanks: zero, min: 0, doc: Standard deviation of cos_beta}

file:
  cards:
    count: to_end
    choose:
      optical: item.coordinate_type in (1, 6, 7)
      range: item.coordinate_type == 2
      range_rate: item.coordinate_type in (3, 4)
      minitrack: item.coordinate_type == 5
