// The chart of the fit to the data: per report type, the RMS departures through time.

const CHART = { width: 520, left: 44, right: 500, top: 18, bottom: 195, timeLabels: 212 };
const SERIES_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555"];
// `place` is that in a fit, which is [first guess, analysis, count] as in tables.py.
const CURVES = [
  { place: 0, radius: 1.5, style: { "stroke-dasharray": "4 3", opacity: 0.7 } },
  { place: 1, radius: 2.5, style: { "stroke-width": 2 } },
];
const LEAST_TOP_RMS = 0.01;
const MOST_RMS_BANDS = 5;
const MOST_TIME_LABELS = 7;
const DOTS_BELOW_POINTS = 40; // on a longer curve, they would run together
const DAY_MS = 24 * 60 * 60 * 1000;

const instants = meta.cycles.map((cycle) => Date.parse(cycle.time));
const periodMs = instants.at(-1) - instants[0];

function chartX(cycleIndex) {
  const share = periodMs > 0 ? (instants[cycleIndex] - instants[0]) / periodMs : 0;
  return CHART.left + share * (CHART.right - CHART.left);
}

function chartY(rms, topRms) {
  return CHART.bottom - (rms / topRms) * (CHART.bottom - CHART.top);
}

// `variable` is one of meta.fitted, or undefined if no data were used at all.
function drawFit(variable) {
  const chart = byId("fit");
  const legend = byId("fit-legend");
  chart.replaceChildren();
  legend.replaceChildren();
  const fitsByType = variable ? meta.fit[variable.name] : {};
  const topRms = drawRmsAxis(chart, highestRms(fitsByType), variable?.unit ?? "");
  drawTimeAxis(chart);
  Object.entries(fitsByType).forEach(([type, fits], series) => {
    const colour = SERIES_COLOURS[series % SERIES_COLOURS.length];
    for (const curve of CURVES) drawCurve(chart, fits, curve, colour, topRms);
    add(legend, "b", { style: `color: ${colour}` }, type);
  });
  legend.append("Solid: analysis. Dashed: first guess.");
  add(chart, "line", { id: "cursor", y1: CHART.top, y2: CHART.bottom, stroke: INK });
}

function highestRms(fitsByType) {
  let highest = LEAST_TOP_RMS;
  for (const fit of Object.values(fitsByType).flat()) {
    if (fit === null) continue;
    for (const curve of CURVES) highest = Math.max(highest, fit[curve.place]);
  }
  return highest;
}

// Returns the round value at its top.
function drawRmsAxis(chart, highest, unit) {
  const step = niceStep(highest / MOST_RMS_BANDS);
  const bands = Math.ceil(highest / step);
  const topRms = bands * step;
  for (let band = 0; band <= bands; band++) {
    const y = chartY(band * step, topRms);
    add(chart, "path", { d: `M${CHART.left} ${y}H${CHART.right}`, stroke: "#e4e8ed" });
    add(chart, "text", { x: CHART.left - 6, y: y + 4, "text-anchor": "end" }, tidy(band * step));
  }
  add(chart, "text", { x: 4, y: 10 }, `RMS, ${unit}`);
  return topRms;
}

function drawTimeAxis(chart) {
  const stride = Math.ceil(instants.length / MOST_TIME_LABELS);
  for (let index = 0; index < instants.length; index += stride) {
    const place = { x: chartX(index), y: CHART.timeLabels, "text-anchor": "middle" };
    add(chart, "text", place, timeLabel(meta.cycles[index].time));
  }
}

// 1983-05-12T09:00Z becomes 09:00; or 05-12 09, if the period is longer than a day.
function timeLabel(time) {
  const [, month, day, hour, minute] = time.split(/[-T:Z]/);
  return periodMs > DAY_MS ? `${month}-${day} ${hour}` : `${hour}:${minute}`;
}

function drawCurve(chart, fits, curve, colour, topRms) {
  const points = [];
  fits.forEach((fit, index) => {
    if (fit !== null) points.push({ x: chartX(index), y: chartY(fit[curve.place], topRms) });
  });
  const pointsText = points.map(({ x, y }) => `${x},${y}`).join(" ");
  add(chart, "polyline", { points: pointsText, fill: "none", stroke: colour, ...curve.style });
  if (points.length >= DOTS_BELOW_POINTS) return;
  for (const { x, y } of points) {
    add(chart, "circle", { cx: x, cy: y, r: curve.radius, fill: colour });
  }
}

function moveCursor(cycleIndex) {
  byId("cursor").setAttribute("x1", chartX(cycleIndex));
  byId("cursor").setAttribute("x2", chartX(cycleIndex));
}

// The index of the cycle nearest to a click on the chart.
function cycleUnderPointer(event) {
  const box = byId("fit").getBoundingClientRect();
  const x = ((event.clientX - box.left) / box.width) * CHART.width;
  const distances = instants.map((_, index) => Math.abs(chartX(index) - x));
  return distances.indexOf(extremes(distances).low);
}
