// Interpolates planes, and finds their contours and centres.
// Rows and columns are those of the whole grid, of which the page may keep only some.
// A raster is {values, width, height}, line by line from the north.

const LAST_ROW = meta.rows.at(-1);
const LAST_COLUMN = meta.columns.at(-1);

// The four neighbours of a grid index along one axis, with their Catmull-Rom weights.
function stencil(keptIndices, index) {
  const last = keptIndices.length - 1;
  const { below, t } = placeAmong(keptIndices, index);
  const weights = [
    (-t * (1 - t) ** 2) / 2,
    (2 + t * t * (3 * t - 5)) / 2,
    (t * (1 + t * (4 - 3 * t))) / 2,
    (t * t * (t - 1)) / 2,
  ];
  // Beyond an edge, the field continues in a straight line.
  if (below === 0) {
    weights[1] += 2 * weights[0];
    weights[2] -= weights[0];
    weights[0] = 0;
  }
  if (below === last - 1) {
    weights[1] -= weights[3];
    weights[2] += 2 * weights[3];
    weights[3] = 0;
  }
  return weights.map((weight, place) => ({ index: clamp(below - 1 + place, 0, last), weight }));
}

// The two neighbours, with linear weights. A cubic would ring around the edge of a shower.
function linearStencil(keptIndices, index) {
  const { below, t } = placeAmong(keptIndices, index);
  return [
    { index: below, weight: 1 - t },
    { index: below + 1, weight: t },
  ];
}

// The kept point before a grid index, and the share `t` of the way to the next.
function placeAmong(keptIndices, index) {
  const stride = keptIndices[1] - keptIndices[0];
  const below = clamp(Math.floor(index / stride), 0, keptIndices.length - 2);
  const t = (index - keptIndices[below]) / (keptIndices[below + 1] - keptIndices[below]);
  return { below, t };
}

function weightedSum(plane, rowStencil, columnStencil) {
  let sum = 0;
  for (const row of rowStencil) {
    for (const column of columnStencil) {
      sum += row.weight * column.weight * plane[row.index * COLUMNS + column.index];
    }
  }
  return sum;
}

function valueAt(plane, row, column, stencilOf = stencil) {
  return weightedSum(plane, stencilOf(meta.rows, row), stencilOf(meta.columns, column));
}

// A raster whose corners are those of the grid.
function resample(plane, width, height, stencilOf = stencil) {
  const columnStencils = [];
  for (let x = 0; x < width; x++) {
    columnStencils.push(stencilOf(meta.columns, (x * LAST_COLUMN) / (width - 1)));
  }
  const values = new Float64Array(width * height);
  for (let y = 0; y < height; y++) {
    const rowStencil = stencilOf(meta.rows, LAST_ROW * (1 - y / (height - 1)));
    for (let x = 0; x < width; x++) {
      values[y * width + x] = weightedSum(plane, rowStencil, columnStencils[x]);
    }
  }
  return { values, width, height };
}

function rasterValue(raster, x, y) {
  return raster.values[y * raster.width + x];
}

const NUDGE = 1e-6; // of an interval; it keeps a level field off its own contour

// Marching squares: a Map from each contour's value to its segments, which are pairs of {x, y}.
function contours(raster, interval) {
  const corner = (x, y) => ({ x, y, height: rasterValue(raster, x, y) / interval - NUDGE });
  const found = new Map();
  for (let y = 0; y < raster.height - 1; y++) {
    for (let x = 0; x < raster.width - 1; x++) {
      const corners = [corner(x, y), corner(x + 1, y), corner(x + 1, y + 1), corner(x, y + 1)];
      const { low, high } = extremes(corners.map((point) => point.height));
      for (let height = Math.ceil(low); height < high; height++) {
        const value = height * interval;
        if (!found.has(value)) found.set(value, []);
        found.get(value).push(...segmentsInCell(corners, height));
      }
    }
  }
  return found;
}

// One segment, or two at a saddle.
function segmentsInCell(corners, height) {
  const crossings = [];
  corners.forEach((from, side) => {
    const to = corners[(side + 1) % corners.length];
    const startsAbove = from.height > height;
    const endsAbove = to.height > height;
    if (startsAbove === endsAbove) return;
    const share = (height - from.height) / (to.height - from.height);
    crossings.push({ x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) });
  });
  const segments = [];
  for (let first = 0; first < crossings.length; first += 2) {
    segments.push(crossings.slice(first, first + 2));
  }
  return segments;
}

const CENTRE_MARGIN = 4; // raster cells from the map's edge
const CENTRE_REACH = 18; // raster cells
const CENTRE_DEPTH = 0.3; // of a contour interval

// The lows as {x, y, value}; with `sign` -1 instead of 1, the highs.
function findCentres(raster, sign, interval) {
  const centres = [];
  for (let y = CENTRE_MARGIN; y < raster.height - CENTRE_MARGIN; y++) {
    for (let x = CENTRE_MARGIN; x < raster.width - CENTRE_MARGIN; x++) {
      if (isCentre(raster, x, y, sign, CENTRE_DEPTH * interval)) {
        centres.push({ x, y, value: rasterValue(raster, x, y) });
      }
    }
  }
  return centres;
}

// A centre is the extreme of its surroundings, and stands out from their rim by `depth`.
function isCentre(raster, x, y, sign, depth) {
  const value = rasterValue(raster, x, y);
  const rise = (otherX, otherY) => sign * (rasterValue(raster, otherX, otherY) - value);
  if (Math.min(rise(x - 1, y), rise(x + 1, y), rise(x, y - 1), rise(x, y + 1)) <= 0) return false;
  const left = Math.max(x - CENTRE_REACH, 0);
  const right = Math.min(x + CENTRE_REACH, raster.width - 1);
  const top = Math.max(y - CENTRE_REACH, 0);
  const bottom = Math.min(y + CENTRE_REACH, raster.height - 1);
  for (let otherY = top; otherY <= bottom; otherY++) {
    for (let otherX = left; otherX <= right; otherX++) {
      const onRim = Math.max(Math.abs(otherY - y), Math.abs(otherX - x)) === CENTRE_REACH;
      if (rise(otherX, otherY) < (onRim ? depth : 0)) return false;
    }
  }
  return true;
}
