// Unpacks what frames.py packed, and interpolates and contours it.
const byId = (id) => document.getElementById(id);
const meta = JSON.parse(byId("meta").textContent);
const packedFrames = JSON.parse(byId("frames").textContent);
const [VALUE, INCREMENT, ERROR, GUESS_ERROR] = [0, 1, 2, 3];
const [ROWS, COLUMNS] = [meta.rows.length, meta.columns.length];
const [LAST_ROW, LAST_COLUMN] = [meta.rows.at(-1), meta.columns.at(-1)];

async function unpackFrame(index) {
  const packed = Uint8Array.from(atob(packedFrames[index]), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const length = new DataView(buffer).getUint32(0, true);
  const frame = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  const bytes = new Uint8Array(buffer, 4 + length);
  const [size, total] = [ROWS * COLUMNS, bytes.length / 4];

  // Mass, u, v and perhaps temperature and humidity, of one kind on one level.
  frame.planes = (level, kind) => meta.steps.map((step, variable) => {
    const start = ((level * 4 + kind) * meta.steps.length + variable) * size;
    const counts = new Float64Array(size);
    for (let k = 0, sum = 0; k < size; k++) {
      let code = 0;
      for (let byte = 0; byte < 4; byte++) code |= bytes[byte * total + start + k] << (8 * byte);
      sum = (k % COLUMNS ? sum : 0) + ((code >>> 1) ^ -(code & 1));
      counts[k] = sum + (k < COLUMNS ? 0 : counts[k - COLUMNS]);
    }
    return counts.map((count) => count * step);
  });
  return { ...frame, stations: records(frame.stations), rejected: records(frame.rejected) };
}

function records(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, k) => Object.fromEntries(names.map((n) => [n, columns[n][k]])));
}

// Catmull-Rom neighbours and weights at a grid index, along an axis of which some points are kept.
function stencil(kept, index) {
  const last = kept.length - 1;
  const below = Math.max(0, Math.min(Math.floor(index / (kept[1] - kept[0])), last - 1));
  const t = (index - kept[below]) / (kept[below + 1] - kept[below]);
  const w = [-t * (1 - t) ** 2, 2 + t * t * (3 * t - 5), t * (1 + t * (4 - 3 * t)), t * t * (t - 1)];
  // Beyond an edge, the field continues in a straight line.
  if (below === 0) [w[0], w[1], w[2]] = [0, w[1] + 2 * w[0], w[2] - w[0]];
  if (below === last - 1) [w[1], w[2], w[3]] = [w[1] - w[3], w[2] + 2 * w[3], 0];
  return w.map((weight, k) => [Math.max(0, Math.min(below + k - 1, last)), weight / 2]);
}

function combine(plane, rowStencil, columnStencil) {
  let sum = 0;
  for (const [j, a] of rowStencil) {
    for (const [i, b] of columnStencil) sum += a * b * plane[j * COLUMNS + i];
  }
  return sum;
}

const valueAt = (plane, row, column) =>
  combine(plane, stencil(meta.rows, row), stencil(meta.columns, column));

// A raster with its first line in the north.
function resample(plane, width, height) {
  const across = Array.from({ length: width }, (_, x) =>
    stencil(meta.columns, (x * LAST_COLUMN) / (width - 1)));
  const raster = new Float64Array(width * height);
  for (let y = 0; y < height; y++) {
    const down = stencil(meta.rows, LAST_ROW * (1 - y / (height - 1)));
    across.forEach((columns, x) => (raster[y * width + x] = combine(plane, down, columns)));
  }
  return raster;
}

// Marching squares: a map from contour value to segments [x1, y1, x2, y2].
function contours(raster, width, interval) {
  const found = new Map();
  const corners = [[0, 0], [1, 0], [1, 1], [0, 1]];
  for (let k = 0; k < raster.length - width; k++) {
    const [x, y] = [k % width, Math.floor(k / width)];
    if (x === width - 1) continue;
    const z = corners.map(([i, j]) => raster[k + j * width + i] / interval - 1e-6);
    for (let n = Math.ceil(Math.min(...z)); n < Math.max(...z); n++) {
      const points = corners.flatMap(([i, j], a) => {
        const b = (a + 1) % 4;
        if (z[a] <= n === z[b] <= n) return [];
        const t = (n - z[a]) / (z[b] - z[a]);
        return [x + i + t * (corners[b][0] - i), y + j + t * (corners[b][1] - j)];
      });
      if (!found.has(n * interval)) found.set(n * interval, []);
      while (points.length) found.get(n * interval).push(points.splice(0, 4));
    }
  }
  return found;
}

const extremes = (values) =>
  values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);

function niceStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
}

const tidy = (number) => String(+number.toPrecision(6));
