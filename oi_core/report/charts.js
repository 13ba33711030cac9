// The chart and tables beside the map. Users' text only ever goes in as text nodes.
const SERIES_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555"];
const CHART = { left: 44, right: 500, top: 18, bottom: 195 };
const instants = meta.cycles.map((cycle) => Date.parse(cycle.time));
const chartX = (instant) =>
  CHART.left + ((instant - instants[0]) / (instants.at(-1) - instants[0] || 1)) * (CHART.right - CHART.left);

function add(parent, tag, attributes = {}, text = "") {
  const node = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function drawFit(variable) {
  const [chart, legend] = [byId("fit"), byId("fit-legend")];
  chart.replaceChildren();
  legend.replaceChildren();
  const series = Object.entries(meta.fit[variable] ?? {});
  const highest = extremes([0.01, ...series.flatMap(([, fits]) => fits.flatMap((f) => f?.slice(0, 2) ?? []))])[1];
  const step = niceStep(highest / 5);
  const bands = Math.ceil(highest / step);
  const chartY = (value) => CHART.bottom - (value / (bands * step)) * (CHART.bottom - CHART.top);
  for (let n = 0; n <= bands; n++) {
    add(chart, "path", { d: `M${CHART.left} ${chartY(n * step)}H${CHART.right}`, stroke: "#e4e8ed" });
    add(chart, "text", { x: CHART.left - 6, y: chartY(n * step) + 4, "text-anchor": "end" }, tidy(n * step));
  }
  add(chart, "text", { x: 4, y: 10 }, `RMS, ${meta.variables[variable]?.[1] ?? ""}`);
  const days = instants.at(-1) - instants[0] > 864e5;
  for (let k = 0; k < instants.length; k += Math.ceil(instants.length / 7)) {
    const label = meta.cycles[k].time.slice(days ? 5 : 11, days ? 13 : 16).replace("T", " ");
    add(chart, "text", { x: chartX(instants[k]), y: 212, "text-anchor": "middle" }, label);
  }
  series.forEach(([type, fits], n) => {
    const colour = SERIES_COLOURS[n % SERIES_COLOURS.length];
    [{ "stroke-dasharray": "4 3", opacity: 0.7 }, { "stroke-width": 2 }].forEach((style, column) => {
      const points = fits.flatMap((f, k) => (f ? [[chartX(instants[k]), chartY(f[column])]] : []));
      add(chart, "polyline", { points: points.join(" "), fill: "none", stroke: colour, ...style });
      if (points.length < 40) for (const [cx, cy] of points) add(chart, "circle", { cx, cy, r: 1.5 + column, fill: colour });
    });
    add(legend, "b", { style: `color: ${colour}` }, type);
  });
  legend.append("Solid: analysis. Dashed: first guess.");
  add(chart, "line", { id: "cursor", y1: CHART.top, y2: CHART.bottom, stroke: "#14213d" });
}

function moveCursor(index) {
  for (const end of ["x1", "x2"]) byId("cursor").setAttribute(end, chartX(instants[index]));
}

function cycleUnderPointer(event) {
  const box = byId("fit").getBoundingClientRect();
  const gaps = instants.map((t) => Math.abs(chartX(t) - ((event.clientX - box.left) / box.width) * 520));
  return gaps.indexOf(extremes(gaps)[0]);
}

function fillTable(table, headings, rows) {
  table.replaceChildren();
  if (!rows.length) return add(add(table, "tr"), "td", {}, "None.");
  const head = add(table, "tr");
  for (const heading of headings) add(head, "th", {}, heading);
  for (const cells of rows) {
    const row = add(table, "tr");
    for (const cell of cells) add(row, "td", { class: typeof cell === "number" ? "number" : "" }, cell ?? "");
  }
}

function fillTables(frame, cycle) {
  const short = (value) => (value === null ? null : +value.toFixed(1));
  const rejected = frame.rejected.map((d) => [
    d.station, d.variable, d.level, ...[d.value, d.first_guess, d.analysis].map(short), d.flag, d.reason,
  ]);
  if (cycle.rejected > rejected.length) rejected.push([`${cycle.rejected - rejected.length} more`]);
  fillTable(byId("rejected"), ["Station", "Datum", "Level", "Value", "Guess", "Analysis", "Flag", "Reason"], rejected);
  fillTable(byId("events"), [], [
    [`first guess from: ${cycle.origin}`, ""],
    ...Object.entries(frame.events),
    ...frame.skipped.map((text) => [`unreadable: ${text}`, ""]),
  ]);
}
