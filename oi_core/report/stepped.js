// The pictures whose scale is one of fixed classes, as is the custom for precipitation and gusts.

const BLANK = [255, 255, 255];
const CHANCE_CLASSES_PERCENT = [10, 20, 30, 40, 50, 60, 70, 80, 90];
const CHANCE_RAMP = [
  [232, 240, 250],
  [140, 185, 222],
  [40, 95, 165],
];
const AMOUNT_ERROR_RAMP = [
  [240, 238, 248],
  [170, 160, 210],
  [85, 50, 145],
];
const AMOUNT_INCREMENT_CLASSES = [0.1, 0.5, 2, 5, 20];
// More rain is blue-green, and less is brown.
const AMOUNT_INCREMENT_RAMP = [[140, 85, 20], BLANK, [5, 105, 115]];
const INTERVAL_WORDS = { sum: "total", maximum: "maximum" }; // by CF's cell method

function steppedPicture(plane, palette, scalar) {
  return {
    shade: plane,
    palette,
    lines: plane,
    stepped: true,
    unit: scalar.unit,
    decimals: scalar.decimals,
  };
}

function classesPicture(plane, wind, { quantity: scalar, minutes }) {
  const meaning = `${INTERVAL_WORDS[scalar.overInterval]} ${periodText(minutes)}`;
  const blank = `blank below ${scalar.classes[0]}`;
  // A first guess is a difference of two rounded planes, and may fall just short of zero.
  const values = plane.map((value) => Math.max(value, 0));
  return {
    ...steppedPicture(values, classPalette(scalar), scalar),
    wind,
    readingsOf: scalar,
    caption: `${scalar.name} (${scalar.unit}), ${meaning}; ${blank}.`,
  };
}

function chancePicture(frame, { quantity: scalar, level, minutes }) {
  const { plane, threshold } = scalar.chance;
  if (!frame.analysed[level][plane]) return emptyPicture({ name: LAYER.chance });
  const percent = frame.planes(level, KIND.value)[plane].map((chance) => 100 * chance);
  const palette = rampPalette(CHANCE_RAMP, CHANCE_CLASSES_PERCENT);
  return {
    ...steppedPicture(percent, palette, { unit: "%", decimals: 0 }),
    caption: `Probability (%) of ${threshold} ${scalar.unit} or more ${periodText(minutes)}.`,
  };
}

// The error grows with the amount, so it needs the same uneven classes.
function amountErrorPicture(error, scalar) {
  return {
    ...steppedPicture(error, rampPalette(AMOUNT_ERROR_RAMP, scalar.classes), scalar),
    caption: `Standard deviation of ${scalar.name.toLowerCase()} (${scalar.unit}).`,
  };
}

function amountIncrementPicture(increment, scalar) {
  const negative = AMOUNT_INCREMENT_CLASSES.map((bound) => -bound).reverse();
  const bounds = [-Infinity, ...negative, ...AMOUNT_INCREMENT_CLASSES];
  const colours = coloursAlong(AMOUNT_INCREMENT_RAMP, bounds.length);
  return {
    ...steppedPicture(increment, { colours, bounds }, scalar),
    caption: `Analysis less first guess (${scalar.unit}).`,
  };
}

function periodText(minutes) {
  const length = minutes % 60 === 0 ? `${minutes / 60} h` : `${minutes} min`;
  return `in the ${length} up to this time`;
}

function classPalette(scalar) {
  return blankBelow(scalar.colours, scalar.classes);
}

function rampPalette(ramp, classes) {
  return blankBelow(coloursAlong(ramp, classes.length), classes);
}

function blankBelow(colours, classes) {
  return { colours: [BLANK, ...colours], bounds: [-Infinity, ...classes] };
}

function coloursAlong(ramp, count) {
  return Array.from({ length: count }, (_, band) => colourAlong(ramp, band / (count - 1)));
}
