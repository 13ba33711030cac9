// Draws what the stations reported of one scalar, in the colours of its classes.

const READING_RADIUS = { coloured: 3.4, blank: 1.8 }; // pixels; dry gauges should not hide the rain
const MOST_WRITTEN_READINGS = 40;
const WRITTEN_READING_GAP = 38; // pixels
const WRITTEN_READING_RISE = 12; // pixels above its station

// Those that reported it, each marked by the verdict on that report alone.
function stationsReading(stations, scalar) {
  return stations
    .filter((station) => station[scalar.column] !== null)
    .map((station) => ({ ...station, mark: station[scalar.markColumn] }));
}

function drawReadings(pen, view, stations, scalar) {
  const palette = classPalette(scalar);
  for (const station of stations) {
    if (station.mark === MARK.rejected) drawStation(pen, view, station);
    else drawReading(pen, view, station, palette, bandOf(palette, station[scalar.column]));
  }
  writeReadings(pen, view, stations, scalar);
}

function drawReading(pen, view, station, palette, band) {
  const { x, y } = view.place(station.row, station.column);
  const isBlank = band === 0;
  const radius = isBlank ? READING_RADIUS.blank : READING_RADIUS.coloured;
  const outline = station.mark === MARK.used ? circle(x, y, radius) : diamond(x, y, radius);
  if (!isBlank) {
    // A report mostly has the colour of the field around it.
    pen.strokeStyle = "white";
    pen.lineWidth = 2.4;
    pen.stroke(outline);
  }
  pen.fillStyle = `rgb(${palette.colours[band]})`;
  pen.fill(outline);
  pen.strokeStyle = isBlank ? GREY : INK;
  pen.lineWidth = 0.7;
  pen.stroke(outline);
}

function circle(x, y, radius) {
  const outline = new Path2D();
  outline.arc(x, y, radius, 0, 2 * Math.PI);
  return outline;
}

function diamond(x, y, radius) {
  const reach = radius * Math.SQRT2;
  return new Path2D(`M${x - reach} ${y}L${x} ${y - reach}L${x + reach} ${y}L${x} ${y + reach}z`);
}

// The rejected ones, and then the highest, as far as there is room.
function writeReadings(pen, view, stations, scalar) {
  const valueOf = (station) => station[scalar.column];
  const rejected = stations.filter((station) => station.mark === MARK.rejected);
  const others = stations.filter(
    (station) => station.mark !== MARK.rejected && valueOf(station) >= scalar.classes[0],
  );
  others.sort((one, other) => valueOf(other) - valueOf(one));

  const written = [];
  // The greatest report of all is never crowded out.
  for (const station of [...others.slice(0, 1), ...rejected, ...others.slice(1)]) {
    if (written.length === MOST_WRITTEN_READINGS) return;
    const place = placeOfWriting(view, station);
    const distanceTo = (other) => Math.hypot(other.x - place.x, other.y - place.y);
    if (written.some((other) => distanceTo(other) < WRITTEN_READING_GAP)) continue;
    const colour = station.mark === MARK.rejected ? "#d00000" : INK;
    write(pen, String(toOneDecimal(valueOf(station))), place, colour, "bold 11px");
    written.push(place);
  }
}

// Above the station, unless that is off the map.
function placeOfWriting(view, station) {
  const { x, y } = view.place(station.row, station.column);
  const margin = WRITTEN_READING_RISE;
  const rise = y > 2 * margin ? WRITTEN_READING_RISE : -WRITTEN_READING_RISE;
  return xy(clamp(x, margin, view.width - margin), y - rise);
}
