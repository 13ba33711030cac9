// The controls, and what each layer shows.
const MASS = meta.isobaric ? { name: "Height", unit: "m" } : { name: "Pressure", unit: "hPa" };
const WIND_RAMP = [[255, 255, 255], [228, 242, 236], [190, 226, 200], [245, 232, 150], [246, 180, 110], [226, 120, 120], [186, 120, 190]];
const ERROR_RAMP = [[255, 255, 255], [214, 210, 236], [150, 130, 200]];
const SIGNED_RAMP = [[90, 150, 210], [255, 255, 255], [225, 110, 90]];
const SCALARS = {
  Temperature: { plane: 3, unit: "°C", differences: "K", ramp: [[130, 150, 220], [150, 210, 235], [215, 238, 205], [250, 232, 150], [245, 170, 105], [222, 105, 100]] },
  Humidity: { plane: 4, unit: "%", differences: "%", ramp: [[222, 185, 130], [250, 244, 222], [185, 224, 190], [105, 175, 205]] },
};
const LAYERS = ["Analysis", "First guess", "Increment", "First-guess error", "Analysis error"];
const state = { layer: LAYERS[0], shown: null, timer: null, steps: new Map() };

// Scales only widen, so that colours and contours keep their meaning from hour to hour.
function steadyStep(key, rough) {
  const name = [key, byId("level").value].join();
  state.steps.set(name, Math.max(state.steps.get(name) ?? 0, niceStep(Math.max(rough, 0.05))));
  return state.steps.get(name);
}

function palette(ramp, first, step, count) {
  const colours = Array.from({ length: count }, (_, n) => {
    const place = (n / (count - 1)) * (ramp.length - 1);
    const k = Math.min(Math.floor(place), ramp.length - 2);
    return ramp[k].map((low, c) => Math.round(low + (place - k) * (ramp[k + 1][c] - low)));
  });
  return { colours, bounds: colours.map((_, n) => first + n * step) };
}

function compose(frame, level) {
  const speed = (u, v) => u.map((value, k) => Math.hypot(value, v[k]));
  const quantity = byId("quantity").value;
  const [ofWind, scalar] = [quantity === "Wind", SCALARS[quantity]];
  const plane = scalar?.plane ?? 0;
  const unit = ofWind ? "m/s" : scalar?.differences ?? MASS.unit;
  if (!frame.analysed[level][plane]) {
    const shade = new Float64Array(ROWS * COLUMNS);
    return { shade, lines: shade, interval: 1, ...palette(ERROR_RAMP, 0, 1, 2), caption: `${quantity} is not analysed at this time and level.` };
  }
  if (state.layer.endsWith("error")) {
    const errors = frame.planes(level, state.layer === "Analysis error" ? ERROR : GUESS_ERROR);
    const shade = ofWind ? speed(errors[1], errors[2]).map((value) => value / Math.SQRT2) : errors[plane];
    const step = steadyStep(`error ${unit}`, extremes(shade)[1] / 12);
    const caption = `Standard deviation of ${ofWind ? "a wind component" : quantity.toLowerCase()} (${unit}).`;
    return { shade, lines: shade, interval: step, ...palette(ERROR_RAMP, 0, step, 12), unit, caption };
  }
  const increments = frame.planes(level, INCREMENT);
  if (state.layer === "Increment") {
    const wind = increments.slice(1, 3);
    const shade = ofWind ? speed(...wind) : increments[plane];
    const step = steadyStep(`increment ${unit}`, extremes(shade.map(Math.abs))[1] / (ofWind ? 12 : 7.5));
    const colours = ofWind ? palette(WIND_RAMP, 0, step, 12) : palette(SIGNED_RAMP, -7.5 * step, step, 15);
    const caption = `Analysis less first guess (${unit}).`;
    return { shade, lines: shade, interval: 2 * step, wind: !scalar && wind, ...colours, unit, caption };
  }
  const less = state.layer === "First guess" ? 1 : 0;
  const fields = frame.planes(level, VALUE).map((p, n) => p.map((x, k) => x - less * increments[n][k]));
  const [lines, wind] = [fields[plane], frame.analysed[level][1] && fields.slice(1, 3)];
  if (scalar) {
    // A few summits should not set the scale.
    const sorted = lines.toSorted();
    const [low, high] = [0.02, 0.98].map((share) => sorted[Math.floor(share * sorted.length)]);
    const interval = steadyStep(quantity, Math.max((high - low) / 14, scalar.unit === "%" ? 5 : 1));
    const first = interval * (Math.round((low + high) / 2 / interval) - 8);
    const colours = scalar.unit === "%" ? palette(scalar.ramp, 0, 10, 10) : palette(scalar.ramp, first, interval, 16);
    const caption = `${quantity} every ${tidy(interval)} ${scalar.unit}.`;
    return { shade: lines, lines, interval, wind, ...colours, unit: scalar.unit, caption };
  }
  const [low, high] = extremes(lines);
  const interval = steadyStep("mass", Math.max((high - low) / 28, 0.5));
  const shade = speed(...wind);
  const step = Math.max(2, steadyStep("speed", extremes(shade)[1] / 20));
  const caption = `${MASS.name} every ${tidy(interval)} ${MASS.unit}; wind speed (m/s) shaded.`;
  return { shade, lines, interval, wind, centres: true, ...palette(WIND_RAMP, 0, step, 15), unit: MASS.unit, caption };
}

async function show() {
  const index = +byId("hour").value;
  const frame = await unpackFrame(index);
  if (index !== +byId("hour").value) return;
  const [cycle, level] = [meta.cycles[index], byId("level").selectedIndex];
  const picture = compose(frame, level);
  const onLevel = frame.stations.filter((s) => s.analysis_level === meta.levels[level]);
  const stations = byId("stations").checked ? onLevel.sort((a, b) => a.fate - b.fate) : [];
  const view = drawMap(byId("map"), { ...picture, stations, wind: byId("barbs").checked && picture.wind });
  state.shown = { picture, stations, view };

  byId("when").textContent = `${cycle.time.replace("T", " ").slice(0, -1)} UTC`;
  byId("faults").replaceChildren();
  for (const text of cycle.faults) add(byId("faults"), "p", { class: "fault" }, `Warning: ${text}.`);
  byId("caption").textContent = picture.caption;
  byId("quantity").disabled = Boolean(picture.centres) && meta.steps.length === 3;
  for (const button of byId("layers").children) button.setAttribute("aria-pressed", button.textContent === state.layer);
  byId("legend").replaceChildren();
  picture.colours.forEach((colour, n) => add(byId("legend"), "span", { style: `border-color: rgb(${colour})` }, tidy(picture.bounds[n])));
  fillTables(frame, cycle);
  moveCursor(index);
}

function goTo(index) {
  byId("hour").value = (index + meta.cycles.length) % meta.cycles.length;
  return show();
}
const stepBy = (change) => goTo(+byId("hour").value + change);

function windText(u, v) {
  const direction = 360 - ((Math.round((Math.atan2(u, -v) * 180) / Math.PI) + 360) % 360);
  return u || v ? `${direction}° ${Math.hypot(u, v).toFixed(1)} m/s` : "calm";
}

function describePointer({ offsetX, offsetY }) {
  const { picture, stations, view } = state.shown;
  const [row, column] = [(1 - offsetY / view.height) * LAST_ROW, (offsetX / view.width) * LAST_COLUMN];
  const place = [row, column].map((n, axis) => degrees(meta.origin[axis] + n * meta.step[axis], axis ? "EW" : "NS", 2));
  const wind = picture.wind ? windText(...picture.wind.map((plane) => valueAt(plane, row, column))) : "";
  const lines = [
    place.join(" ") + (meta.rotated ? " (grid coordinates and directions)" : ""),
    picture.unit ? `${valueAt(picture.lines, row, column).toFixed(1)} ${picture.unit}  ${wind}` : "",
  ];
  for (const s of stations) {
    const [x, y] = view.place(s.row, s.column);
    if (Math.hypot(x - offsetX, y - offsetY) > 6 || lines.length > 8) continue;
    const values = [s.mass !== null && `${s.mass.toFixed(1)} ${MASS.unit}`, s.u !== null && windText(s.u, s.v)];
    values.push(s.temperature !== null && `${s.temperature.toFixed(1)} °C`, s.humidity !== null && `${s.humidity.toFixed(0)}%`);
    lines.push(`${s.station} (${s.type}, ${["not selected", "used", "rejected"][s.fate]}): ${values.filter(Boolean).join("  ")}`);
  }
  const tip = Object.assign(byId("tip"), { textContent: lines.join("\n"), hidden: false });
  const left = byId("map").offsetLeft + offsetX + (offsetX > view.width / 2 ? -tip.offsetWidth - 12 : 12);
  Object.assign(tip.style, { left: `${left}px`, top: `${offsetY + 14}px` });
}

function start() {
  for (const layer of LAYERS) add(byId("layers"), "button", {}, layer).onclick = () => ((state.layer = layer), show());
  for (const name of [MASS.name, "Wind", ...Object.keys(SCALARS)].slice(0, meta.steps.length - 1)) {
    add(byId("quantity"), "option", {}, name);
  }
  if (!["msl", "gh", "u10", "u"].some((name) => name in meta.variables) && meta.steps.length > 3) byId("quantity").value = "Temperature";
  for (const level of meta.levels) add(byId("level"), "option", {}, `${level} ${meta.isobaric ? "hPa" : "m"}`);
  const order = (name) => "uv".includes(name[0]) + 2 * "tr".includes(name[0]) + !name.endsWith("10") / 2;
  for (const name of Object.keys(meta.variables).sort((a, b) => order(a) - order(b))) {
    add(byId("fit-variable"), "option", { value: name }, meta.variables[name][0]);
  }
  for (const id of ["hour", "quantity", "level", "barbs", "stations"]) byId(id).oninput = show;
  byId("fit-variable").oninput = () => (drawFit(byId("fit-variable").value), show());
  byId("fit").onclick = (event) => goTo(cycleUnderPointer(event));
  byId("back").onclick = () => stepBy(-1);
  byId("forward").onclick = () => stepBy(1);
  byId("play").onclick = () => {
    state.timer = state.timer ? clearInterval(state.timer) : setInterval(() => stepBy(1), 600);
    byId("play").textContent = state.timer ? "Pause" : "Play";
  };
  const troubled = meta.cycles.flatMap((cycle, k) => (cycle.rejected ? [k] : []));
  byId("next-rejected").disabled = !troubled.length;
  byId("next-rejected").onclick = () => goTo(troubled.find((k) => k > +byId("hour").value) ?? troubled[0]);
  const faulty = meta.cycles.flatMap((cycle, k) => (cycle.faults.length ? [k] : []));
  if (faulty.length) byId("next-fault").onclick = () => goTo(faulty.find((k) => k > +byId("hour").value) ?? faulty[0]);
  const marks = byId("marks").getContext("2d");
  marks.fillStyle = "#d00000";
  for (const k of troubled) marks.fillRect((997 * k) / (meta.cycles.length - 1 || 1), 0, 3, 8);
  byId("map").onpointermove = (event) => state.shown && describePointer(event);
  byId("map").onpointerleave = () => (byId("tip").hidden = true);
  addEventListener("keydown", ({ key, target }) => {
    const change = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (change && target.type !== "range" && target.tagName !== "SELECT") stepBy(change);
  });
  addEventListener("resize", show);
  drawFit(byId("fit-variable").value);
  goTo(meta.cycles.length - 1);
}

start();
