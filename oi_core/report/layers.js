// What each layer shows of each quantity. The result is a picture, which map.js draws:
//   shade, palette    a plane, and {colours, bounds} to colour it with, by lower bounds
//   lines, interval   a plane, and the distance between its contours; without that, it has none
//   stepped           whether its scale is one of fixed classes
//   wind              {u, v} for barbs, or null
//   centres           whether lows and highs are marked
//   unit, decimals    of `lines`, for the tooltip
//   readingsOf        the scalar whose reported values stand in place of the stations' dots
//   caption

const LAYER = {
  analysis: "Analysis",
  chance: "Probability",
  firstGuess: "First guess",
  increment: "Increment",
  firstGuessError: "First-guess error",
  analysisError: "Analysis error",
};

// The quantities to choose from. All that is known of the scalars comes from the registry.
const MASS_UNIT = meta.isobaric ? "m" : "hPa";
const MASS = {
  name: meta.isobaric ? "Height" : "Pressure",
  plane: PLANE.mass,
  unit: MASS_UNIT,
  differenceUnit: MASS_UNIT,
};
const WIND = { name: "Wind", plane: PLANE.u, unit: "m/s", differenceUnit: "m/s" };
const SCALARS = meta.scalars.filter((scalar) => scalar.plane !== null);
const QUANTITIES = [MASS, WIND, ...SCALARS];

// Red, green and blue, from low to high.
const WIND_RAMP = [
  [255, 255, 255],
  [228, 242, 236],
  [190, 226, 200],
  [245, 232, 150],
  [246, 180, 110],
  [226, 120, 120],
  [186, 120, 190],
];
const ERROR_RAMP = [
  [255, 255, 255],
  [214, 210, 236],
  [150, 130, 200],
];
const SIGNED_RAMP = [
  [90, 150, 210],
  [255, 255, 255],
  [225, 110, 90],
];

// The numbers of colours.
const BANDS = { size: 12, signed: 15, speed: 15, scalar: 16, fixedScale: 10 };
// The most contours in a map.
const CONTOURS = { mass: 28, scalar: 14 };
const FINEST_STEP = 0.05;
const FINEST_MASS_INTERVAL = 0.5;
const FINEST_SCALAR_INTERVAL = 20; // in steps of the scalar's resolution
const FINEST_SPEED_STEP_MS = 2;
const SPEED_STEPS_TO_STRONGEST = 20;
const OUTLYING_SHARE = 0.02; // at each end; a few summits should not set a scalar's scale

// `choice` is {layer, quantity, level, minutes}: the level as an index, and the cycle's interval.
function compose(frame, choice) {
  const { layer, quantity, level } = choice;
  // Mass and wind are analysed together.
  const telling = quantity === WIND ? MASS : quantity;
  if (!frame.analysed[level][telling.plane]) return emptyPicture(quantity);
  if (layer === LAYER.chance) return chancePicture(frame, choice);
  if (layer === LAYER.analysisError) return errorPicture(frame.planes(level, KIND.error), choice);
  if (layer === LAYER.firstGuessError) {
    return errorPicture(frame.planes(level, KIND.firstGuessError), choice);
  }
  if (layer === LAYER.increment) {
    return incrementPicture(frame.planes(level, KIND.increment), choice);
  }
  const planes =
    layer === LAYER.firstGuess ? firstGuessPlanes(frame, level) : frame.planes(level, KIND.value);
  const wind = frame.analysed[level][PLANE.u] ? windOf(planes) : null;
  if (quantity.classes) return classesPicture(planes[quantity.plane], wind, choice);
  if (SCALARS.includes(quantity)) return scalarPicture(planes[quantity.plane], wind, choice);
  return massAndWindPicture(planes[PLANE.mass], wind, choice);
}

function firstGuessPlanes(frame, level) {
  const increments = frame.planes(level, KIND.increment);
  const analyses = frame.planes(level, KIND.value);
  return analyses.map((analysis, plane) => difference(analysis, increments[plane]));
}

function difference(plane, other) {
  return plane.map((value, point) => value - other[point]);
}

function windOf(planes) {
  return { u: planes[PLANE.u], v: planes[PLANE.v] };
}

function speedOf(wind) {
  return wind.u.map((u, point) => Math.hypot(u, wind.v[point]));
}

function emptyPicture(quantity) {
  const zeros = new Float64Array(PLANE_SIZE);
  return {
    shade: zeros,
    palette: makePalette(ERROR_RAMP, 0, 1, 2),
    lines: zeros,
    interval: 1,
    caption: `${quantity.name} is not analysed at this time and level.`,
  };
}

function errorPicture(errors, choice) {
  const { quantity } = choice;
  if (quantity.isAmount) return amountErrorPicture(errors[quantity.plane], quantity);
  let error = errors[quantity.plane];
  let subject = quantity.name.toLowerCase();
  if (quantity === WIND) {
    error = speedOf(windOf(errors)).map((ofVector) => ofVector / Math.SQRT2);
    subject = "a wind component";
  }
  const step = steadyStep("error", choice, extremes(error).high / BANDS.size);
  return {
    shade: error,
    palette: makePalette(ERROR_RAMP, 0, step, BANDS.size),
    lines: error,
    interval: step,
    unit: quantity.differenceUnit,
    decimals: quantity.decimals,
    caption: `Standard deviation of ${subject} (${quantity.differenceUnit}).`,
  };
}

function incrementPicture(increments, choice) {
  const { quantity } = choice;
  if (quantity.isAmount) return amountIncrementPicture(increments[quantity.plane], quantity);
  const wind = windOf(increments);
  const increment = quantity === WIND ? speedOf(wind) : increments[quantity.plane];
  const largest = extremes(increment.map(Math.abs)).high;
  const bandsAboveZero = quantity === WIND ? BANDS.size : BANDS.signed / 2;
  const step = steadyStep("increment", choice, largest / bandsAboveZero);
  const palette =
    quantity === WIND
      ? makePalette(WIND_RAMP, 0, step, BANDS.size)
      : makePalette(SIGNED_RAMP, -bandsAboveZero * step, step, BANDS.signed);
  return {
    shade: increment,
    palette,
    lines: increment,
    interval: 2 * step,
    wind: SCALARS.includes(quantity) ? null : wind,
    unit: quantity.differenceUnit,
    decimals: quantity.decimals,
    caption: `Analysis less first guess (${quantity.differenceUnit}).`,
  };
}

function scalarPicture(plane, wind, choice) {
  const scalar = choice.quantity;
  const sorted = plane.toSorted();
  const low = sorted[Math.floor(OUTLYING_SHARE * sorted.length)];
  const high = sorted[Math.floor((1 - OUTLYING_SHARE) * sorted.length)];
  const finest = FINEST_SCALAR_INTERVAL * scalar.resolution;
  const interval = steadyStep("contours", choice, Math.max((high - low) / CONTOURS.scalar, finest));
  return {
    shade: plane,
    palette: scalarPalette(scalar, (low + high) / 2, interval),
    lines: plane,
    interval,
    wind,
    unit: scalar.unit,
    decimals: scalar.decimals,
    caption: `${scalar.name} every ${tidy(interval)} ${scalar.unit}.`,
  };
}

// A band between each two contours around `middle`, unless the scalar has a fixed scale.
function scalarPalette(scalar, middle, interval) {
  if (scalar.fixedScale) {
    const [low, high] = scalar.fixedScale;
    return makePalette(scalar.colours, low, (high - low) / BANDS.fixedScale, BANDS.fixedScale);
  }
  const first = interval * (Math.round(middle / interval) - BANDS.scalar / 2);
  return makePalette(scalar.colours, first, interval, BANDS.scalar);
}

// Whichever of the two is chosen, they are shown together.
function massAndWindPicture(mass, wind, { level }) {
  const { low, high } = extremes(mass);
  const roughInterval = Math.max((high - low) / CONTOURS.mass, FINEST_MASS_INTERVAL);
  const interval = steadyStep("contours", { quantity: MASS, level }, roughInterval);
  const speed = wind ? speedOf(wind) : new Float64Array(PLANE_SIZE);
  const roughStep = extremes(speed).high / SPEED_STEPS_TO_STRONGEST;
  const step = steadyStep("speed", { quantity: WIND, level }, roughStep);
  return {
    shade: speed,
    palette: makePalette(WIND_RAMP, 0, Math.max(step, FINEST_SPEED_STEP_MS), BANDS.speed),
    lines: mass,
    interval,
    wind,
    centres: true,
    unit: MASS.unit,
    caption: `${MASS.name} every ${tidy(interval)} ${MASS.unit}; wind speed (m/s) shaded.`,
  };
}

const widestSteps = new Map();

// Scales only widen, so that colours and contours keep their meaning from hour to hour.
function steadyStep(purpose, { quantity, level }, rough) {
  const finest = Math.min(FINEST_STEP, quantity.resolution ?? FINEST_STEP);
  const key = `${purpose} of ${quantity.name} on ${level}`;
  const step = Math.max(niceStep(Math.max(rough, finest)), widestSteps.get(key) ?? 0);
  widestSteps.set(key, step);
  return step;
}

// `count` bands of width `step`, each with its colour and its lower bound.
function makePalette(ramp, first, step, count) {
  const colours = [];
  const bounds = [];
  for (let band = 0; band < count; band++) {
    colours.push(colourAlong(ramp, band / (count - 1)));
    bounds.push(first + band * step);
  }
  return { colours, bounds };
}

// Values beyond either end get the colour of that end.
function bandOf(palette, value) {
  const band = palette.bounds.findLastIndex((bound) => value >= bound - 1e-9); // 1e-9: rounding
  return Math.max(band, 0);
}

// `share` runs from 0 to 1.
function colourAlong(ramp, share) {
  const place = share * (ramp.length - 1);
  const below = ramp[Math.floor(place)];
  const above = ramp[Math.ceil(place)];
  const weight = place - Math.floor(place);
  return below.map((start, channel) => Math.round(start + weight * (above[channel] - start)));
}
