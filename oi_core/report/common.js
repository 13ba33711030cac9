// What all the scripts share: the page's data, and small tools for elements and numbers.

function byId(id) {
  return document.getElementById(id);
}

// Written by page.py and metadata.py.
const meta = JSON.parse(byId("meta").textContent);

const INK = "#14213d";
const GREY = "#55627a";

// Appends a new element. Users' text only ever goes in this way, as a text node.
function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  parent.appendChild(node);
  return node;
}

function clamp(value, lowest, highest) {
  return Math.max(lowest, Math.min(value, highest));
}

// Math.min and Math.max cannot take as many arguments as a field has values.
function extremes(values) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return { low, high };
}

// The next number up that is 1, 2 or 5 times a power of ten.
function niceStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
}

// A number as text, without the noise of binary fractions.
function tidy(number) {
  return String(Number(number.toPrecision(6)));
}

// The grid's two axes, in its own coordinates.
const LATITUDE = { origin: meta.origin[0], step: meta.step[0], positive: "N", negative: "S" };
const LONGITUDE = { origin: meta.origin[1], step: meta.step[1], positive: "E", negative: "W" };

// Such as 4.5°W.
function degreesText(degrees, axis, decimals) {
  const wrapped = ((degrees + 540) % 360) - 180;
  const size = Number(Math.abs(wrapped).toFixed(decimals));
  return `${size}°${wrapped < 0 ? axis.negative : axis.positive}`;
}
