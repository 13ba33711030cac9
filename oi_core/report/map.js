// Draws a picture of layers.js. Places are {x, y} in CSS pixels from the upper left corner.

const PIXELS_PER_CELL = 3; // of the rasters
const PIXELS_PER_STEPPED_CELL = 2;
const PIXELS_PER_BARB = 44;
const PIXELS_FOR_CONTROLS = 240; // of the window's height
const LEAST_ROOM_FOR_MAP = 380;
const LEAST_MAP_HEIGHT = 20;
const MOST_GRATICULE_LINES = 7; // in each direction
const ROUNDING = 1e-6;
const KNOTS_PER_MS = 1 / 0.5144;
const BARB_COLOUR = "#3a4150";
// The darkest classes of a stepped scale would swallow a plain line.
const HALO_COLOUR = "#ffffff88";
const HALO_WIDTH = 2.4;

// The least distance of a contour's label: from others of its value, from any other, from the edge.
const LABEL_GAP = { sameValue: 420, otherValue: 45, edge: 24 };

const CENTRE_KINDS = [
  { sign: 1, letter: "L", colour: "#b00020" },
  { sign: -1, letter: "H", colour: "#0b4f99" },
];

// Returns the view: {width, height, place(row, column)}.
function drawMap(canvas, picture, stations) {
  const view = sizeMap(canvas);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  pen.lineCap = "round";

  const shadingFor = picture.stepped ? steppedRaster : rasterFor;
  drawShading(pen, view, shadingFor(view, picture.shade), picture.palette);
  if (!meta.rotated) drawGraticule(pen, view);
  drawOutlines(pen, view, meta.borders, "#a9b4c0", 0.7);
  drawCoast(pen, view, picture.stepped);
  if (picture.wind) drawBarbs(pen, view, picture.wind, picture.stepped);
  if (picture.interval) {
    const raster = rasterFor(view, picture.lines);
    drawContours(pen, view, raster, picture.interval);
    if (picture.centres) drawCentres(pen, view, raster, picture.interval);
  }
  if (picture.readingsOf) drawReadings(pen, view, stations, picture.readingsOf);
  else for (const station of stations) drawStation(pen, view, station);
  return view;
}

// As large as the panel and the window allow, in the area's true proportions.
function sizeMap(canvas) {
  const [rowStepKm, columnStepKm] = meta.stepKm;
  const aspect = (LAST_ROW * rowStepKm) / (LAST_COLUMN * columnStepKm);
  const tallest = Math.max(innerHeight - PIXELS_FOR_CONTROLS, LEAST_ROOM_FOR_MAP);
  const widest = canvas.parentElement.clientWidth - 2; // less the border
  const width = Math.floor(Math.min(widest, tallest / aspect));
  const height = Math.max(Math.floor(width * aspect), LEAST_MAP_HEIGHT);
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  canvas.style.width = `${width}px`;
  canvas.style.height = `${height}px`;
  const place = (row, column) => ({
    x: (column / LAST_COLUMN) * width,
    y: (1 - row / LAST_ROW) * height,
  });
  return { width, height, place };
}

function rasterFor(view, plane) {
  const width = Math.ceil(view.width / PIXELS_PER_CELL) + 1;
  const height = Math.ceil(view.height / PIXELS_PER_CELL) + 1;
  return resample(plane, width, height);
}

// No contour hides the jagged edges of its classes, so its cells are smaller.
function steppedRaster(view, plane) {
  const width = Math.ceil(view.width / PIXELS_PER_STEPPED_CELL) + 1;
  const height = Math.ceil(view.height / PIXELS_PER_STEPPED_CELL) + 1;
  return resample(plane, width, height, linearStencil);
}

function placeOfRasterPoint(view, raster, point) {
  return {
    x: point.x * (view.width / (raster.width - 1)),
    y: point.y * (view.height / (raster.height - 1)),
  };
}

function xy(x, y) {
  return { x, y };
}

// Each path is a list of places.
function stroke(pen, colour, width, paths) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.beginPath();
  for (const [first, ...others] of paths) {
    pen.moveTo(first.x, first.y);
    for (const place of others) pen.lineTo(place.x, place.y);
  }
  pen.stroke();
}

// With a white halo, to be legible over lines.
function write(pen, text, place, colour, font) {
  pen.font = `${font} system-ui, sans-serif`;
  pen.strokeStyle = "#ffffffdd";
  pen.lineWidth = 3.5;
  pen.strokeText(text, place.x, place.y);
  pen.fillStyle = colour;
  pen.fillText(text, place.x, place.y);
}

function drawShading(pen, view, raster, palette) {
  const opaque = palette.colours.map((colour) => [...colour, 255]);
  const image = new ImageData(raster.width, raster.height);
  raster.values.forEach((value, point) => {
    const colour = opaque[bandOf(palette, value)];
    image.data.set(colour, colour.length * point);
  });
  const small = new OffscreenCanvas(image.width, image.height);
  small.getContext("2d").putImageData(image, 0, 0);
  // The centres of its corner pixels go to the corners of the map.
  pen.drawImage(small, 0.5, 0.5, image.width - 1, image.height - 1, 0, 0, view.width, view.height);
}

function drawGraticule(pen, view) {
  const drawLine = (from, to, label, labelPlace) => {
    stroke(pen, "#14213d14", 1, [[from, to]]);
    write(pen, label, labelPlace, GREY, "10px");
  };
  for (const { index, label } of graticuleLines(LATITUDE, LAST_ROW)) {
    const { y } = view.place(index, 0);
    drawLine(xy(0, y), xy(view.width, y), label, xy(17, y));
  }
  for (const { index, label } of graticuleLines(LONGITUDE, LAST_COLUMN)) {
    const { x } = view.place(0, index);
    drawLine(xy(x, 0), xy(x, view.height), label, xy(x, view.height - 7));
  }
}

// Round degrees between the ends of an axis, each with its fractional index in the grid.
function graticuleLines(axis, lastIndex) {
  const span = lastIndex * axis.step;
  const spacing = niceStep(span / MOST_GRATICULE_LINES);
  const end = axis.origin + span - ROUNDING;
  const lines = [];
  for (let count = Math.floor(axis.origin / spacing) + 1; count * spacing < end; count++) {
    const degrees = count * spacing;
    const index = (degrees - axis.origin) / axis.step;
    lines.push({ index, label: degreesText(degrees, axis, 3) });
  }
  return lines;
}

function drawCoast(pen, view, needsHalo) {
  if (needsHalo) drawOutlines(pen, view, meta.coast, HALO_COLOUR, HALO_WIDTH);
  drawOutlines(pen, view, meta.coast, needsHalo ? "#26343f" : "#55758a", needsHalo ? 0.9 : 1.1);
}

// Each line is a flat list: column, row, column, row and so on.
function drawOutlines(pen, view, lines, colour, width) {
  const paths = [];
  for (const line of lines) {
    const path = [];
    for (let at = 0; at < line.length; at += 2) path.push(view.place(line[at + 1], line[at]));
    paths.push(path);
  }
  stroke(pen, colour, width, paths);
}

function drawContours(pen, view, raster, interval) {
  const onMap = (point) => placeOfRasterPoint(view, raster, point);
  const offDiagonal = (place) => Math.abs(place.x / view.width - place.y / view.height);
  const labels = [];
  for (const [value, segments] of contours(raster, interval)) {
    const paths = segments.map((segment) => segment.map(onMap));
    stroke(pen, INK, 1.1, paths);
    // Labels are easiest to read in a row, so the places near the diagonal are tried first.
    const candidates = paths.map((path) => path[0]);
    candidates.sort((one, other) => offDiagonal(one) - offDiagonal(other));
    for (const place of candidates) {
      if (hasRoomForLabel(view, place, value, labels)) labels.push({ place, value });
    }
  }
  for (const label of labels) write(pen, tidy(label.value), label.place, INK, "11px");
}

function hasRoomForLabel(view, place, value, labels) {
  const toEdge = Math.min(place.x, place.y, view.width - place.x, view.height - place.y);
  if (toEdge <= LABEL_GAP.edge) return false;
  return labels.every((label) => {
    const gap = label.value === value ? LABEL_GAP.sameValue : LABEL_GAP.otherValue;
    return Math.hypot(label.place.x - place.x, label.place.y - place.y) > gap;
  });
}

function drawCentres(pen, view, raster, interval) {
  for (const { sign, letter, colour } of CENTRE_KINDS) {
    for (const centre of findCentres(raster, sign, interval)) {
      const { x, y } = placeOfRasterPoint(view, raster, centre);
      write(pen, letter, xy(x, y - 4), colour, "bold 22px");
      write(pen, centre.value.toFixed(0), xy(x, y + 13), colour, "bold 11px");
    }
  }
}

function drawBarbs(pen, view, wind, needsHalo) {
  const countAcross = Math.ceil(view.width / PIXELS_PER_BARB);
  const countUp = Math.ceil(view.height / PIXELS_PER_BARB);
  for (let up = 0; up < countUp; up++) {
    const row = ((up + 0.5) / countUp) * LAST_ROW;
    const southern = meta.southern[Math.round((row / LAST_ROW) * (ROWS - 1))];
    for (let across = 0; across < countAcross; across++) {
      const column = ((across + 0.5) / countAcross) * LAST_COLUMN;
      const u = valueAt(wind.u, row, column);
      const v = valueAt(wind.v, row, column);
      drawBarb(pen, view.place(row, column), u, v, southern, needsHalo);
    }
  }
}

// The staff points into the wind, and the feathers towards low pressure.
function drawBarb(pen, place, u, v, southern, needsHalo) {
  let knots = 5 * Math.round((Math.hypot(u, v) * KNOTS_PER_MS) / 5);
  if (!knots) return;
  pen.save();
  pen.translate(place.x, place.y);
  pen.rotate(Math.atan2(v, -u));
  pen.scale(1, southern ? -1 : 1);
  const paths = [[xy(-10, 0), xy(12, 0)]];
  let along = knots === 5 ? 9 : 12; // a lone half feather stands back from the end
  const pennants = new Path2D();
  for (; knots >= 50; knots -= 50) {
    pennants.addPath(new Path2D(`M${along} 0l0 9l-5 -9z`));
    along -= 6.5;
  }
  for (; knots > 0; knots -= 10) {
    const size = knots >= 10 ? 1 : 0.5;
    paths.push([xy(along, 0), xy(along + 3 * size, 9 * size)]);
    along -= 3.3;
  }
  if (needsHalo) {
    stroke(pen, HALO_COLOUR, HALO_WIDTH, paths);
    pen.stroke(pennants);
  }
  pen.fillStyle = BARB_COLOUR;
  pen.fill(pennants);
  stroke(pen, BARB_COLOUR, 0.9, paths);
  pen.restore();
}

function drawStation(pen, view, station) {
  const { x, y } = view.place(station.row, station.column);
  if (station.mark === MARK.rejected) {
    const cross = [
      [xy(x - 5, y - 5), xy(x + 5, y + 5)],
      [xy(x - 5, y + 5), xy(x + 5, y - 5)],
    ];
    stroke(pen, "white", 5.5, cross);
    stroke(pen, "#d00000", 2.5, cross);
    return;
  }
  const used = station.mark === MARK.used;
  pen.fillStyle = used ? "#0b6e99" : "white";
  pen.strokeStyle = used ? "white" : GREY;
  pen.lineWidth = 0.8;
  pen.beginPath();
  pen.arc(x, y, 2.6, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}
