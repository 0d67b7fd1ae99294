format: dastcom5
title: JPL DASTCOM5 small-body database
doc: |
  Heliocentric ecliptic orbits of asteroids (`dast5`) and comets (`dcom5`). Each file is a header
  and then records of the header's size. A logical record number less its zone's bias is the
  physical one, with the header as record 1. The zones are numbered asteroids, unnumbered asteroids
  and comets. Times are TDB. The note `code` is the field's number in JPL's reader, and `alias`
  its other label.

  No real database file was at hand: the layout was checked on made-up files against JPL's reader.
source: JPL Solar System Dynamics, DASTCOM5 user quick start and byte map, 2014-08-18
samples:
  samples/sample_dast5.dat:
    - header.record_count == 3
    - asteroids[0].ASTNAM == "Madeupia" and asteroids[0].PER > 4.5
    - missing(asteroids[2].H)
  samples/sample_dcom5.dat:
    - byte_order == "big" and comets[0].COMNAM == "Notreal"
byte_order: {from: header.BYTE2, default: little}
# One sound mark is enough, so that damage to the other is named.
recognise: >
  header.BYTE2 == 26901 and (header.FTYP == "5" or header.ENDPT[0] >= 0)
  or header.FTYP == "5" and header.ENDPT[0] >= 0 and "_" in header.CALDATE and ":" in header.CALDATE

records:
  bounds:
    doc: The part that both headers share.
    fields:
      BEGINP:  {type: I8, count: 3, pad: zero, doc: First logical record of each zone; 0 if the file lacks the zone}
      ENDPT:   {type: I8, count: 3, pad: zero, doc: Last logical record of each zone}
      CALDATE: {type: A19, doc: 'When the file was made, as YYYY-MM-DD_HH:MM:SS'}
      JDDATE:  {type: float64, unit: d, doc: 'When the file was made, as a Julian date'}
      FTYP:    {type: A1, const: 5, doc: Version of the database}

  asteroid_header:
    size: 835
    gaps: keep
    fields:
      IBIAS1: {type: int32, doc: Bias of the unnumbered asteroids}
      shared: {include: bounds}
      BYTE2:  {type: int16, const: 26901, doc: Shows the byte order}
      IBIAS0: {type: int32, default: -1, doc: Bias of the numbered asteroids}
      record_count:
        value: max(ENDPT[0] - IBIAS0 - 1 if ENDPT[0] else 0, ENDPT[1] - IBIAS1 - 1 if ENDPT[1] else 0)
        doc: Records after the header

  comet_header:
    size: 976
    gaps: keep
    fields:
      IBIAS2: {type: int32, doc: Bias of the comets}
      shared: {include: bounds}
      BYTE2:  {type: int16, const: 26901, doc: Shows the byte order}
      record_count: {value: 'ENDPT[2] - IBIAS2 - 1', doc: Records after the header}

  orbit:
    doc: The part that opens both kinds of record.
    fields:
      NO:      {type: int32, notes: {code: 201}, doc: Logical record number}
      NOBS:    {type: int32, notes: {code: 202}, doc: Observations of any kind in the fit}
      OBSFRST: {type: int32, missing: 0, notes: {code: 203}, doc: Day of the first observation as YYYYMMDD}
      OBSLAST: {type: int32, missing: 0, notes: {code: 204}, doc: Day of the last observation as YYYYMMDD}
      EPOCH:   {type: float64, unit: d, notes: {code: 801}, doc: Julian date at which the elements osculate}
      CALEPO:  {type: float64, notes: {code: 802}, doc: EPOCH as YYYYMMDD.ffff; the sign is the year's and old dates are Julian}
      MA:      {type: float64, unit: deg, missing: 9.999999e99, notes: {code: 803}, doc: Mean anomaly}
      W:       {type: float64, unit: deg, notes: {code: 804}, doc: Argument of perihelion}
      OM:      {type: float64, unit: deg, notes: {code: 805}, doc: Longitude of the ascending node}
      IN:      {type: float64, unit: deg, notes: {code: 806}, doc: Inclination to the ecliptic}
      EC:      {type: float64, notes: {code: 807}, doc: Eccentricity}
      A:       {type: float64, unit: au, missing: 9.999999e99, notes: {code: 808}, doc: Semi-major axis; a parabola has none}
      QR:      {type: float64, unit: au, notes: {code: 809}, doc: Distance at perihelion}
      TP:      {type: float64, unit: d, notes: {code: 810}, doc: Julian date of perihelion}
      TPCAL:   {type: float64, notes: {code: 811}, doc: TP in the form of CALEPO}
      TPFRAC:  {type: float64, unit: d, notes: {code: 812}, doc: The fraction of TP to more places}
      SOLDAT:  {type: float64, unit: d, missing: 0, notes: {code: 813}, doc: Julian date on which the orbit was fitted}
      # 2.9591220828411951e-4 is the Sun's GM in au^3/d^2, as Horizons has it today.
      ADIST:
        value: 2 * A - QR if EC <= 1 - 1e-8 else None
        unit: au
        notes: {code: 851}
        doc: Distance at aphelion
      PER:
        value: 2 * pi * A ** 1.5 / (365.25 * sqrt(2.9591220828411951e-4)) if EC <= 1 - 1e-8 else None
        unit: yr
        notes: {code: 852}
        doc: Sidereal period in Julian years
      ANGMOM:
        value: sqrt(2.9591220828411951e-4) * sqrt(QR * (1 + EC))
        unit: au^2/d
        notes: {code: 853}
        doc: Angular momentum per unit mass
      N:
        value: degrees(sqrt(2.9591220828411951e-4) * (abs(A) ** -1.5 if abs(1 - EC) >= 1e-8 else 2 * (QR * (1 + EC)) ** -1.5))
        unit: deg/d
        notes: {code: 854}
        doc: Mean motion; for a parabola, the rate in Barker's equation
      DAN:
        value: QR * (1 + EC) / (1 + EC * cos(radians(W)))
        unit: au
        notes: {code: 855}
        doc: Distance from the Sun at the ascending node
      DDN:
        value: QR * (1 + EC) / (1 - EC * cos(radians(W)))
        unit: au
        notes: {code: 856}
        doc: Distance from the Sun at the descending node
      L:
        value: (OM + degrees(atan2(sin(radians(W)) * cos(radians(IN)), cos(radians(W))))) % 360
        unit: deg
        notes: {code: 857}
        doc: Ecliptic longitude of perihelion
      B:
        value: degrees(asin(sin(radians(W)) * sin(radians(IN))))
        unit: deg
        notes: {code: 858}
        doc: Ecliptic latitude of perihelion

  asteroid:
    size: 835
    omitted: zero
    fields:
      shared: {include: orbit}
      SRC:    {type: float64, count: 45, notes: {code: 899}, doc: 'Square root of the covariance of EC, QR, TP, OM, W, IN and ESTL: an upper triangle by columns, in au, days and radians'}
      PRELTV: {type: int8, notes: {code: 101}, doc: 'Planets whose relativity was modelled, a bit each from Mercury at bit 0'}
      SPHMX3: {type: int8, notes: {code: 102}, doc: "The Earth's gravity model: 0 a point, n zonal terms to Jn, nn a full n by n field"}
      SPHMX5: {type: int8, notes: {code: 103}, doc: Jupiter's gravity model in the same terms}
      JGSEP:  {type: int8, notes: {code: 104}, doc: 1 if the Galilean moons perturb separately}
      TWOBOD: {type: int8, notes: {code: 105}, doc: 1 if the orbit is a two-body one}
      NSATS:  {type: int8, missing: 99, notes: {code: 106}, doc: Satellites of the body}
      UPARM:  {type: int8, missing: 99, notes: {code: 107}, doc: Condition code of the orbit}
      LSRC:   {type: int8, notes: {code: 108}, doc: Items of SRC in use}
      NDEL:   {type: int16, notes: {code: 152}, doc: Radar delays in the fit}
      NDOP:   {type: int16, notes: {code: 153}, doc: Radar Doppler shifts in the fit}
      H:      {type: float32, unit: mag, missing: 99, notes: {code: 401}, doc: Absolute magnitude in the H-G system}
      G:      {type: float32, missing: 99, notes: {code: 402}, doc: Slope parameter in the H-G system}
      A1:     {type: float32, scale: 1e-8, unit: au/d^2, notes: {code: 408}, doc: Radial non-gravitational acceleration}
      A2:     {type: float32, scale: 1e-8, unit: au/d^2, notes: {code: 409}, doc: Transverse non-gravitational acceleration}
      A3:     {type: float32, scale: 1e-8, unit: au/d^2, notes: {code: 410}, doc: Normal non-gravitational acceleration}
      R0:     {type: float32, unit: au, notes: {code: 412}, doc: Scale distance of the non-gravitational law}
      ALN:    {type: float32, notes: {code: 413}, doc: Leading factor of that law}
      NM:     {type: float32, notes: {code: 414}, doc: Its exponent m}
      NN:     {type: float32, notes: {code: 415}, doc: Its exponent n}
      NK:     {type: float32, notes: {code: 416}, doc: Its exponent k}
      LGK:    {type: float32, notes: {code: 419}, doc: Common logarithm of the surface's thermal conductivity in W/m/K}
      RHO:    {type: float32, unit: kg/m^3, notes: {code: 420}, doc: Mean density}
      AMRAT:  {type: float32, unit: m^2/kg, notes: {code: 421}, doc: Area over mass for radiation pressure}
      ALF:    {type: float32, unit: deg, notes: {code: 427}, doc: Right ascension of the spin axis}
      DEL:    {type: float32, unit: deg, notes: {code: 428}, doc: Declination of the spin axis}
      SPHLM3: {type: float32, unit: earthRad, notes: {code: 429}, doc: Reach of the Earth's gravity harmonics}
      SPHLM5: {type: float32, unit: jupiterRad, notes: {code: 430}, doc: Reach of Jupiter's gravity harmonics}
      RP:     {type: float32, unit: h, notes: {code: 431}, doc: Period of rotation}
      GM:     {type: float32, unit: km^3/s^2, notes: {code: 432}, doc: Gravitational parameter}
      RAD:    {type: float32, unit: km, notes: {code: 433}, doc: Mean radius}
      EXTNT1: {type: float32, unit: km, notes: {code: 434}, doc: Longer equatorial extent}
      EXTNT2: {type: float32, unit: km, notes: {code: 435}, doc: Shorter equatorial extent}
      EXTNT3: {type: float32, unit: km, notes: {code: 436}, doc: Extent from pole to pole}
      MOID:   {type: float32, unit: au, missing: 99, notes: {code: 437}, doc: Least distance between this orbit and the Earth's}
      ALBEDO: {type: float32, missing: 99, notes: {code: 438}, doc: Geometric albedo in visible light}
      BVCI:   {type: float32, unit: mag, missing: 99, notes: {code: 439}, doc: Colour B-V}
      UBCI:   {type: float32, unit: mag, missing: 99, notes: {code: 440}, doc: Colour U-B}
      IRCI:   {type: float32, unit: mag, missing: 99, notes: {code: 441}, doc: Colour I-R}
      RMSW:   {type: float32, unit: arcsec, notes: {code: 442}, doc: Weighted RMS optical residual}
      RMSU:   {type: float32, unit: arcsec, notes: {code: 443}, doc: Unweighted RMS optical residual}
      RMSN:   {type: float32, notes: {code: 444}, doc: Normalised RMS optical residual}
      RMSNT:  {type: float32, notes: {code: 445}, doc: Normalised RMS residual of all observations}
      RMSH:   {type: float32, unit: mag, notes: {code: 446}, doc: RMS residual of the fit for H}
      EQUNOX: {type: A4, default: '"2000"', notes: {code: 1}, doc: 'Equinox of the elements: 2000 or 1950'}
      PENAM:  {type: A6, notes: {code: 2}, doc: Planetary ephemeris used in the fit}
      SBNAM:  {type: A12, notes: {code: 3}, doc: Ephemeris of the small perturbing bodies}
      SPTYPT: {type: A5, notes: {code: 4}, doc: Spectral class after Tholen}
      SPTYPS: {type: A5, notes: {code: 5}, doc: Spectral class after SMASS II}
      DARC:   {type: A9, notes: {code: 6}, doc: 'Observed arc: two years, or a number of days'}
      COMNT1: {type: A41, notes: {code: 7}, doc: First comment}
      COMNT2: {type: A80, notes: {code: 8}, doc: Second comment}
      DESIG:  {type: A13, notes: {code: 11}, doc: Designation}
      ASTEST: {type: A8, doc: Further parameters that were fitted; a last + means that the comments have more}
      IREF:   {type: A10, notes: {code: 13}, doc: Name of the solution}
      ASTNAM: {type: A18, doc: Name}
      ESTL:   {value: ASTEST, notes: {code: 12}, doc: ASTEST or COMEST}
      NAME:   {value: ASTNAM, notes: {code: 14}, doc: ASTNAM or COMNAM}

  comet:
    size: 976
    omitted: zero
    fields:
      shared: {include: orbit}
      SRC:    {like: asteroid.SRC, count: 55}
      PRELTV: {like: asteroid.PRELTV}
      SPHMX3: {like: asteroid.SPHMX3}
      SPHMX5: {like: asteroid.SPHMX5}
      JGSEP:  {like: asteroid.JGSEP}
      TWOBOD: {like: asteroid.TWOBOD}
      NSATS:  {like: asteroid.NSATS}
      UPARM:  {like: asteroid.UPARM}
      LSRC:   {like: asteroid.LSRC}
      IPYR:   {type: int16, notes: {code: 151}, doc: Year of perihelion}
      NDEL:   {like: asteroid.NDEL}
      NDOP:   {like: asteroid.NDOP}
      NOBSMT: {type: int16, notes: {code: 154}, doc: Measurements in the fit for the total magnitude}
      NOBSMN: {type: int16, notes: {code: 155}, doc: Measurements in the fit for the nucleus's magnitude}
      H:      {like: asteroid.H}
      G:      {like: asteroid.G}
      M1:     {type: float32, unit: mag, notes: {code: 403, alias: MT}, doc: Absolute magnitude of the whole comet}
      M2:     {type: float32, unit: mag, notes: {code: 404, alias: MN}, doc: Absolute magnitude of the nucleus}
      K1:     {type: float32, notes: {code: 405, alias: MTS}, doc: Factor of log r in the total magnitude}
      K2:     {type: float32, notes: {code: 406, alias: MNS}, doc: Factor of log r in the nucleus's magnitude}
      PHCOF:  {type: float32, unit: mag/deg, notes: {code: 407, alias: MNP}, doc: Factor of the phase angle when K2 is 5}
      A1:     {like: asteroid.A1}
      A2:     {like: asteroid.A2}
      A3:     {like: asteroid.A3}
      DT:     {type: float32, unit: d, notes: {code: 411}, doc: Lag of the non-gravitational acceleration}
      R0:     {like: asteroid.R0}
      ALN:    {like: asteroid.ALN}
      NM:     {like: asteroid.NM}
      NN:     {like: asteroid.NN}
      NK:     {like: asteroid.NK}
      S0:     {type: float32, unit: km, notes: {code: 417}, doc: Offset of the centre of light at 1 au}
      TCL:    {type: float32, unit: d, notes: {code: 418}, doc: Start of that offset after the reference time}
      RHO:    {like: asteroid.RHO}
      AMRAT:  {like: asteroid.AMRAT}
      AJ1:    {type: float32, unit: au/d^2, notes: {code: 422}, doc: Acceleration by the first jet}
      AJ2:    {type: float32, unit: au/d^2, notes: {code: 423}, doc: Acceleration by the second jet}
      ET1:    {type: float32, unit: deg, notes: {code: 424}, doc: Colatitude of the first jet}
      ET2:    {type: float32, unit: deg, notes: {code: 425}, doc: Colatitude of the second jet}
      DTH:    {type: float32, unit: deg, notes: {code: 426}, doc: Daily lag angle of the jets}
      ALF:    {like: asteroid.ALF}
      DEL:    {like: asteroid.DEL}
      SPHLM3: {like: asteroid.SPHLM3}
      SPHLM5: {like: asteroid.SPHLM5}
      RP:     {like: asteroid.RP}
      GM:     {like: asteroid.GM}
      RAD:    {like: asteroid.RAD}
      EXTNT1: {like: asteroid.EXTNT1}
      EXTNT2: {like: asteroid.EXTNT2}
      EXTNT3: {like: asteroid.EXTNT3}
      MOID:   {like: asteroid.MOID}
      ALBEDO: {like: asteroid.ALBEDO}
      RMSW:   {like: asteroid.RMSW}
      RMSU:   {like: asteroid.RMSU}
      RMSN:   {like: asteroid.RMSN}
      RMSNT:  {like: asteroid.RMSNT}
      RMSMT:  {type: float32, unit: mag, notes: {code: 447}, doc: RMS residual of the fit for M1}
      RMSMN:  {type: float32, unit: mag, notes: {code: 448}, doc: RMS residual of the fit for M2}
      EQUNOX: {like: asteroid.EQUNOX}
      PENAM:  {like: asteroid.PENAM}
      SBNAM:  {like: asteroid.SBNAM}
      DARC:   {like: asteroid.DARC}
      COMNT3: {type: A49, notes: {code: 9}, doc: First comment}
      COMNT4: {type: A80, notes: {code: 10, alias: COMNT2}, doc: Second comment}
      DESIG:  {like: asteroid.DESIG}
      COMNUM:
        value: leading_number(DESIG) if " " not in DESIG else None
        notes: {code: 156}
        doc: Number of a periodic comet, from its designation
      COMEST: {like: asteroid.ASTEST, type: A14}
      IREF:   {like: asteroid.IREF}
      COMNAM: {type: A29, doc: Name}
      ESTL:   {like: asteroid.ESTL, value: COMEST}
      NAME:   {like: asteroid.NAME, value: COMNAM}

file:
  header:
    choose:
      comet_header: item.ENDPT[2] > 0
      asteroid_header: otherwise
  asteroids: {type: asteroid, if: 'not header.ENDPT[2]', count: header.record_count}
  comets:    {type: comet, if: 'header.ENDPT[2]', count: header.record_count}
