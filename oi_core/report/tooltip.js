// The place, the values and the stations under the pointer.

const STATION_REACH = 6; // pixels
const MOST_STATIONS_IN_TIP = 7;
const MARK_NAMES = ["not selected", "used", "rejected"];

// `shown` is {picture, stations, view}, as last drawn.
function showTooltip(shown, x, y) {
  const { picture, stations, view } = shown;
  const row = (1 - y / view.height) * LAST_ROW;
  const column = (x / view.width) * LAST_COLUMN;
  const near = stations.filter((station) => {
    const place = view.place(station.row, station.column);
    return Math.hypot(place.x - x, place.y - y) <= STATION_REACH;
  });
  const lines = [
    placeText(row, column),
    fieldText(picture, row, column),
    ...near.slice(0, MOST_STATIONS_IN_TIP).map(stationText),
  ];

  const tip = byId("tip");
  tip.textContent = lines.join("\n");
  tip.hidden = false;
  // It lies on the side of the pointer that has more room.
  const shift = x > view.width / 2 ? -tip.offsetWidth - 12 : 12;
  tip.style.left = `${byId("map").offsetLeft + x + shift}px`;
  tip.style.top = `${y + 14}px`;
}

function hideTooltip() {
  byId("tip").hidden = true;
}

function placeText(row, column) {
  const lat = degreesText(LATITUDE.origin + row * LATITUDE.step, LATITUDE, 2);
  const lon = degreesText(LONGITUDE.origin + column * LONGITUDE.step, LONGITUDE, 2);
  const remark = meta.rotated ? " (grid coordinates and directions)" : "";
  return `${lat} ${lon}${remark}`;
}

function fieldText(picture, row, column) {
  if (picture.unit === undefined) return "";
  const decimals = Math.max(picture.decimals ?? 1, picture.stepped ? 0 : 1);
  const stencilOf = picture.stepped ? linearStencil : stencil;
  const value = valueAt(picture.lines, row, column, stencilOf).toFixed(decimals);
  let wind = "";
  if (picture.wind) {
    wind = windText(valueAt(picture.wind.u, row, column), valueAt(picture.wind.v, row, column));
  }
  return `${value} ${picture.unit}  ${wind}`;
}

function stationText(station) {
  const values = [];
  if (station.mass !== null) values.push(`${station.mass.toFixed(1)} ${MASS.unit}`);
  if (station.u !== null) values.push(windText(station.u, station.v));
  for (const scalar of meta.scalars) {
    const value = station[scalar.column];
    if (value === null) continue;
    const space = scalar.unit === "%" ? "" : " ";
    values.push(`${value.toFixed(scalar.decimals)}${space}${scalar.unit}`);
  }
  return `${station.station} (${station.type}, ${MARK_NAMES[station.mark]}): ${values.join("  ")}`;
}

// The direction is where the wind comes from, with north as 360.
function windText(u, v) {
  if (!u && !v) return "calm";
  const anticlockwise = Math.round((Math.atan2(u, -v) * 180) / Math.PI);
  const direction = 360 - ((anticlockwise + 360) % 360);
  return `${direction}° ${Math.hypot(u, v).toFixed(1)} m/s`;
}
