// The controls, and what happens when they change.

const PLAY_INTERVAL_MS = 600;
const TIMELINE_MARK_WIDTH = 3;

const state = {
  layer: LAYER.analysis,
  shown: null, // {picture, stations, view}, once the map is drawn
  timer: null, // while it plays
};

function chosenCycle() {
  return Number(byId("hour").value);
}

// Draws all that depends on the cycle and on the controls.
async function show() {
  const index = chosenCycle();
  const frame = await unpackFrame(index);
  if (index !== chosenCycle()) return; // the slider has moved on meanwhile
  const cycle = meta.cycles[index];
  showMap(frame, cycle);
  showTimeAndFaults(cycle);
  fillRejected(frame, cycle);
  fillEvents(frame, cycle);
  moveCursor(index);
}

function showMap(frame, cycle) {
  const level = byId("level").selectedIndex;
  const quantity = QUANTITIES[byId("quantity").selectedIndex];
  if (state.layer === LAYER.chance && !quantity.chance) state.layer = LAYER.analysis;
  const picture = compose(frame, { layer: state.layer, quantity, level, minutes: cycle.minutes });
  const stations = byId("stations").checked ? stationsOnLevel(frame, level, quantity) : [];
  const wind = byId("barbs").checked ? picture.wind : null;
  const view = drawMap(byId("map"), { ...picture, wind }, stations);
  state.shown = { picture, stations, view };

  byId("caption").textContent = picture.caption;
  byId("barb-key").hidden = !wind;
  byId("station-key").hidden = Boolean(picture.readingsOf);
  byId("reading-key").hidden = !picture.readingsOf;
  showLegend(picture.palette);
  const showsMassAndWind = picture.centres === true;
  byId("quantity").disabled = showsMassAndWind && SCALARS.length === 0;
  // Rain does not lie "at 10 m".
  byId("level").hidden = quantity.isAmount === true && meta.levels.length === 1;
  for (const button of byId("layers").children) {
    button.setAttribute("aria-pressed", button.textContent === state.layer);
    button.hidden = button.textContent === LAYER.chance && !quantity.chance;
  }
}

// The rejected ones come last, to be drawn on top.
function stationsOnLevel(frame, level, quantity) {
  let onLevel = frame.stations.filter((station) => station.analysis_level === meta.levels[level]);
  if (quantity.markColumn) onLevel = stationsReading(onLevel, quantity);
  return onLevel.sort((one, other) => one.mark - other.mark);
}

function showLegend(palette) {
  const legend = byId("legend");
  legend.replaceChildren();
  palette.colours.forEach((colour, band) => {
    const bound = palette.bounds[band];
    const label = Number.isFinite(bound) ? tidy(bound) : "";
    add(legend, "span", { style: `border-color: rgb(${colour})` }, label);
  });
}

function showTimeAndFaults(cycle) {
  byId("when").textContent = cycle.time.replace("T", " ").replace("Z", " UTC");
  const faults = byId("faults");
  faults.replaceChildren();
  for (const text of cycle.faults) add(faults, "p", { class: "fault" }, `Warning: ${text}.`);
}

// Beyond either end, it continues at the other.
function goTo(index) {
  byId("hour").value = (index + meta.cycles.length) % meta.cycles.length;
  show();
}

function stepBy(change) {
  goTo(chosenCycle() + change);
}

function goToNextOf(indices) {
  goTo(indices.find((index) => index > chosenCycle()) ?? indices[0]);
}

function cyclesWhere(test) {
  return [...meta.cycles.keys()].filter((index) => test(meta.cycles[index]));
}

function playOrPause() {
  if (state.timer === null) {
    state.timer = setInterval(() => stepBy(1), PLAY_INTERVAL_MS);
    byId("play").textContent = "Pause";
  } else {
    clearInterval(state.timer);
    state.timer = null;
    byId("play").textContent = "Play";
  }
}

function stepWithArrowKeys(event) {
  const hasOwnUseForThem = event.target.type === "range" || event.target.tagName === "SELECT";
  if (hasOwnUseForThem) return;
  if (event.key === "ArrowLeft") stepBy(-1);
  if (event.key === "ArrowRight") stepBy(1);
}

function setUpTimeline() {
  byId("hour").oninput = show;
  byId("back").onclick = () => stepBy(-1);
  byId("forward").onclick = () => stepBy(1);
  byId("play").onclick = playOrPause;
  addEventListener("keydown", stepWithArrowKeys);

  const withRejected = cyclesWhere((cycle) => cycle.rejected > 0);
  byId("next-rejected").disabled = withRejected.length === 0;
  byId("next-rejected").onclick = () => goToNextOf(withRejected);
  markOnTimeline(withRejected);
  const withFaults = cyclesWhere((cycle) => cycle.faults.length > 0);
  if (withFaults.length > 0) byId("next-fault").onclick = () => goToNextOf(withFaults);
}

function markOnTimeline(indices) {
  const canvas = byId("marks");
  const pen = canvas.getContext("2d");
  const room = canvas.width - TIMELINE_MARK_WIDTH;
  const lastIndex = Math.max(meta.cycles.length - 1, 1);
  pen.fillStyle = "#d00000";
  for (const index of indices) {
    pen.fillRect((room * index) / lastIndex, 0, TIMELINE_MARK_WIDTH, canvas.height);
  }
}

function setUpMap() {
  for (const layer of Object.values(LAYER)) {
    if (layer === LAYER.chance && !SCALARS.some((scalar) => scalar.chance)) continue;
    const button = add(byId("layers"), "button", {}, layer);
    button.onclick = () => {
      state.layer = layer;
      show();
    };
  }
  for (const quantity of QUANTITIES) add(byId("quantity"), "option", {}, quantity.name);
  if (!meta.hasMassOrWind && SCALARS.length > 0) {
    byId("quantity").selectedIndex = QUANTITIES.indexOf(SCALARS[0]);
  }
  const levelUnit = meta.isobaric ? "hPa" : "m";
  for (const level of meta.levels) add(byId("level"), "option", {}, `${level} ${levelUnit}`);
  for (const id of ["quantity", "level", "barbs", "stations"]) byId(id).oninput = show;

  byId("map").onpointermove = (event) => {
    if (state.shown) showTooltip(state.shown, event.offsetX, event.offsetY);
  };
  byId("map").onpointerleave = hideTooltip;
  addEventListener("resize", show);
}

function setUpChart() {
  const menu = byId("fit-variable");
  for (const variable of meta.fitted) {
    add(menu, "option", { value: variable.name }, variable.longName);
  }
  const drawChosen = () => {
    drawFit(meta.fitted[menu.selectedIndex]);
    moveCursor(chosenCycle());
  };
  menu.oninput = drawChosen;
  byId("fit").onclick = (event) => goTo(cycleUnderPointer(event));
  drawChosen();
}

setUpTimeline();
setUpMap();
setUpChart();
goTo(meta.cycles.length - 1);
