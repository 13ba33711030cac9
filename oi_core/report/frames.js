// Unpacks what frames.py packed. A plane is one field at the kept points, row by row from the south.

const packedFrames = JSON.parse(byId("frames").textContent);
const ROWS = meta.rows.length;
const COLUMNS = meta.columns.length;
const PLANE_SIZE = ROWS * COLUMNS;
const BYTES_PER_NUMBER = 4;

// The kinds of field, and the first planes of each kind. Those of the scalars follow.
const KIND = { value: 0, increment: 1, error: 2, firstGuessError: 3 };
const PLANE = { mass: 0, u: 1, v: 2 };
// A station's `mark`, as in tables.py.
const MARK = { notSelected: 0, used: 1, rejected: 2 };

// One cycle: {analysed, stations, rejected, events, skipped, planes(level, kind)}.
async function unpackFrame(index) {
  const packed = Uint8Array.from(atob(packedFrames[index]), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const textLength = new DataView(buffer).getUint32(0, true);
  const text = new TextDecoder().decode(new Uint8Array(buffer, BYTES_PER_NUMBER, textLength));
  const description = JSON.parse(text);
  const bytes = new Uint8Array(buffer, BYTES_PER_NUMBER + textLength);
  return {
    ...description,
    stations: asRecords(description.stations),
    rejected: asRecords(description.rejected),
    planes: (level, kind) => unpackPlanes(bytes, level, kind),
  };
}

// All planes of one kind on one level.
function unpackPlanes(bytes, level, kind) {
  const firstPlane = (level * Object.keys(KIND).length + kind) * meta.resolutions.length;
  return meta.resolutions.map((resolution, plane) => {
    const counts = undoDifferences(bytes, (firstPlane + plane) * PLANE_SIZE);
    return counts.map((count) => count * resolution);
  });
}

// Sums along the rows and along the columns, for the plane that begins at number `start`.
function undoDifferences(bytes, start) {
  const counts = new Float64Array(PLANE_SIZE);
  for (let row = 0; row < ROWS; row++) {
    let sumInRow = 0;
    for (let column = 0; column < COLUMNS; column++) {
      const point = row * COLUMNS + column;
      sumInRow += readNumber(bytes, start + point);
      const southOfPoint = row > 0 ? counts[point - COLUMNS] : 0;
      counts[point] = sumInRow + southOfPoint;
    }
  }
  return counts;
}

// The lowest bytes of all numbers come first, then their second bytes, and so on.
function readNumber(bytes, index) {
  const numberCount = bytes.length / BYTES_PER_NUMBER;
  let code = 0;
  for (let byte = 0; byte < BYTES_PER_NUMBER; byte++) {
    code |= bytes[byte * numberCount + index] << (8 * byte);
  }
  return (code >>> 1) ^ -(code & 1); // zigzag coding: 0, 1, 2, 3 stand for 0, -1, 1, -2
}

// From an object of columns to a list of rows.
function asRecords(columns) {
  const rowCount = Object.values(columns)[0].length;
  const records = Array.from({ length: rowCount }, () => ({}));
  for (const [name, values] of Object.entries(columns)) {
    values.forEach((value, row) => {
      records[row][name] = value;
    });
  }
  return records;
}
