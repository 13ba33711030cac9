// The tables beside the map: a cycle's rejected data, and its events.

const REJECTED_HEADINGS = [
  "Station",
  "Datum",
  "Level",
  "Value",
  "Guess",
  "Analysis",
  "Unit",
  "Flag",
  "Reason",
];

function fillRejected(frame, cycle) {
  const rows = frame.rejected.map((datum) => [
    datum.station,
    datum.variable,
    datum.level,
    toOneDecimal(datum.value),
    toOneDecimal(datum.first_guess),
    toOneDecimal(datum.analysis),
    datum.unit,
    datum.flag,
    datum.reason,
  ]);
  const leftOut = cycle.rejected - rows.length;
  if (leftOut > 0) rows.push([`${leftOut} more`]);
  fillTable(byId("rejected"), REJECTED_HEADINGS, rows);
}

function toOneDecimal(value) {
  return value === null ? null : Number(value.toFixed(1));
}

function fillEvents(frame, cycle) {
  const rows = [
    [`first guess from: ${cycle.origin}`, ""],
    ...Object.entries(frame.events),
    ...frame.skipped.map((text) => [`unreadable: ${text}`, ""]),
  ];
  fillTable(byId("events"), [], rows);
}

function fillTable(table, headings, rows) {
  table.replaceChildren();
  const firstRow = add(table, "tr");
  if (rows.length === 0) {
    add(firstRow, "td", {}, "None.");
    return;
  }
  for (const heading of headings) add(firstRow, "th", {}, heading);
  for (const cells of rows) {
    const row = add(table, "tr");
    for (const cell of cells) {
      add(row, "td", { class: typeof cell === "number" ? "number" : "" }, cell ?? "");
    }
  }
}
