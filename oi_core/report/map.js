// Draws the map. A picture is {shade, bounds, colours, lines, interval, wind, centres, stations}.
const PIXELS_PER_CELL = 3;
const KNOTS = 1 / 0.5144;

function sizeMap(canvas) {
  const shape = (LAST_ROW * meta.stepKm[0]) / (LAST_COLUMN * meta.stepKm[1]);
  const tallest = Math.max(innerHeight - 240, 380);
  const width = Math.floor(Math.min(canvas.parentElement.clientWidth - 2, tallest / shape));
  const height = Math.max(Math.floor(width * shape), 20);
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const place = (row, column) => [(column / LAST_COLUMN) * width, (1 - row / LAST_ROW) * height];
  return { width, height, place };
}

function drawMap(canvas, picture) {
  const view = sizeMap(canvas);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round", lineCap: "round" });
  const [width, height] = [view.width, view.height].map((n) => Math.ceil(n / PIXELS_PER_CELL) + 1);
  const scale = [view.width / (width - 1), view.height / (height - 1)];

  drawShading(pen, view, resample(picture.shade, width, height), width, picture);
  if (!meta.rotated) drawGraticule(pen, view);
  drawOutlines(pen, view, meta.borders, "#a9b4c0", 0.7);
  drawOutlines(pen, view, meta.coast, "#55758a", 1.1);
  if (picture.wind) drawBarbs(pen, view, ...picture.wind);
  const raster = resample(picture.lines, width, height);
  drawContours(pen, view, contours(raster, width, picture.interval), scale);
  if (picture.centres) drawCentres(pen, raster, width, scale, picture.interval);
  for (const station of picture.stations) drawStation(pen, view, station);
  return view;
}

function drawShading(pen, view, raster, width, { bounds, colours }) {
  const image = new ImageData(width, raster.length / width);
  const step = bounds[1] - bounds[0];
  raster.forEach((value, k) => {
    const band = Math.max(0, Math.min(Math.floor((value - bounds[0]) / step + 1e-9), colours.length - 1));
    image.data.set([...colours[band], 255], 4 * k);
  });
  const small = new OffscreenCanvas(image.width, image.height);
  small.getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(small, 0.5, 0.5, image.width - 1, image.height - 1, 0, 0, view.width, view.height);
}

function stroke(pen, colour, width, paths) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  for (const path of paths) path.forEach(([x, y], k) => (k ? pen.lineTo(x, y) : pen.moveTo(x, y)));
  pen.stroke();
}

function write(pen, text, x, y, colour, font = "11px") {
  Object.assign(pen, { font: `${font} system-ui, sans-serif`, strokeStyle: "#ffffffdd", lineWidth: 3.5, fillStyle: colour });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function degrees(value, [positive, negative], digits = 3) {
  const wrapped = ((value + 540) % 360) - 180;
  return `${+Math.abs(wrapped).toFixed(digits)}°${wrapped < 0 ? negative : positive}`;
}

function drawGraticule(pen, view) {
  [LAST_ROW, LAST_COLUMN].forEach((last, axis) => {
    const [first, span] = [meta.origin[axis], last * meta.step[axis]];
    const step = niceStep(span / 7);
    for (let n = Math.floor(first / step) + 1; n * step < first + span - 1e-6; n++) {
      const index = (n * step - first) / meta.step[axis];
      const [x, y] = view.place(index, index);
      stroke(pen, "#14213d14", 1, [axis ? [[x, 0], [x, view.height]] : [[0, y], [view.width, y]]]);
      write(pen, degrees(n * step, axis ? "EW" : "NS"), axis ? x : 17, axis ? view.height - 7 : y, "#55627a", "10px");
    }
  });
}

function drawOutlines(pen, view, lines, colour, width) {
  const points = (line) => Array.from({ length: line.length / 2 }, (_, k) => view.place(line[2 * k + 1], line[2 * k]));
  stroke(pen, colour, width, lines.map(points));
}

function drawContours(pen, view, found, [dx, dy]) {
  const labels = [];
  for (const [value, segments] of found) {
    const paths = segments.map(([a, b, c, d]) => [[a * dx, b * dy], [c * dx, d * dy]]);
    stroke(pen, "#14213d", 1.1, paths);
    const offCentre = ([[x, y]]) => Math.abs(x / view.width - y / view.height);
    for (const [[x, y]] of paths.sort((a, b) => offCentre(a) - offCentre(b))) {
      const clear = labels.every((l) => Math.hypot(l.x - x, l.y - y) > (l.value === value ? 420 : 45));
      if (clear && Math.min(x, y, view.width - x, view.height - y) > 24) labels.push({ x, y, value });
    }
  }
  for (const { x, y, value } of labels) write(pen, tidy(value), x, y, "#14213d");
}

// A centre is the extreme of its surroundings, and stands out from their rim.
function drawCentres(pen, raster, width, [dx, dy], interval) {
  const [reach, height] = [18, raster.length / width];
  for (const [sign, letter, colour] of [[1, "L", "#b00020"], [-1, "H", "#0b4f99"]]) {
    raster.forEach((value, k) => {
      const [x, y] = [k % width, Math.floor(k / width)];
      if (Math.min(x, y, width - 1 - x, height - 1 - y) < 4) return;
      if ([-1, 1, -width, width].some((d) => sign * (raster[k + d] - value) <= 0)) return;
      for (let j = Math.max(y - reach, 0); j <= Math.min(y + reach, height - 1); j++) {
        for (let i = Math.max(x - reach, 0); i <= Math.min(x + reach, width - 1); i++) {
          const rim = Math.max(Math.abs(j - y), Math.abs(i - x)) === reach;
          if (sign * (raster[j * width + i] - value) < (rim ? 0.3 * interval : 0)) return;
        }
      }
      write(pen, letter, x * dx, y * dy - 4, colour, "bold 22px");
      write(pen, value.toFixed(0), x * dx, y * dy + 13, colour, "bold 11px");
    });
  }
}

function drawBarbs(pen, view, u, v) {
  const [across, down] = [view.width, view.height].map((size) => Math.ceil(size / 44));
  for (let k = 0; k < across * down; k++) {
    const row = ((Math.floor(k / across) + 0.5) / down) * LAST_ROW;
    const column = (((k % across) + 0.5) / across) * LAST_COLUMN;
    const southern = meta.southern[Math.round((row / LAST_ROW) * (ROWS - 1))];
    drawBarb(pen, ...view.place(row, column), valueAt(u, row, column), valueAt(v, row, column), southern);
  }
}

// The staff points into the wind, and the feathers towards low pressure.
function drawBarb(pen, x, y, u, v, southern) {
  let fives = Math.round((Math.hypot(u, v) * KNOTS) / 5);
  if (!fives) return;
  pen.save();
  pen.translate(x, y);
  pen.rotate(Math.atan2(v, -u));
  pen.scale(1, southern ? -1 : 1);
  const paths = [[[-10, 0], [12, 0]]];
  for (let at = fives === 1 ? 9 : 12; fives > 0; ) {
    if (fives >= 10) {
      pen.fillStyle = "#3a4150";
      pen.fill(new Path2D(`M${at} 0l0 9l-5 -9z`));
      [fives, at] = [fives - 10, at - 6.5];
    } else {
      const size = fives > 1 ? 1 : 0.5;
      paths.push([[at, 0], [at + 3 * size, 9 * size]]);
      [fives, at] = [fives - 2, at - 3.3];
    }
  }
  stroke(pen, "#3a4150", 0.9, paths);
  pen.restore();
}

function drawStation(pen, view, { row, column, fate }) {
  const [x, y] = view.place(row, column);
  if (fate === 2) {
    const cross = [[[x - 5, y - 5], [x + 5, y + 5]], [[x - 5, y + 5], [x + 5, y - 5]]];
    stroke(pen, "white", 5.5, cross);
    stroke(pen, "#d00000", 2.5, cross);
    return;
  }
  Object.assign(pen, { fillStyle: fate ? "#0b6e99" : "white", strokeStyle: fate ? "white" : "#55627a", lineWidth: 0.8 });
  pen.beginPath();
  pen.arc(x, y, 2.6, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}
