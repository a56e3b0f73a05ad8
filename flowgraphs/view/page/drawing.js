// What every part of the page draws with. Text from the receiver is only ever set as text.

const style = getComputedStyle(document.documentElement);
export const colours = Object.fromEntries(
  ["page", "line", "text", "faint", "before", "after", "bad"].map((name) => [
    name,
    style.getPropertyValue(`--${name}`).trim(),
  ]),
);

export const byId = (id) => document.getElementById(id);

export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export const payloadOf = (label) => element("span", label.is_text ? "payload text" : "payload", label.content);

// Clears a canvas, and gives a pen that draws on it in CSS pixels.
export function penFor(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

// The linear map that takes the range `from` to the range `to`.
export const scale = ([a, b], [c, d]) => (value) => c + ((value - a) * (d - c)) / (b - a);

// About `count` round numbers between two limits.
export function ticks([low, high], count) {
  const rough = (high - low) / Math.max(count, 1);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.999);
  const values = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) values.push(n * step);
  return { values, digits: Math.max(0, -Math.floor(Math.log10(step) + 1e-9)) };
}

export function write(pen, text, x, y, align, colour = colours.faint) {
  pen.fillStyle = colour;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

export function stroke(pen, points, colour) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.strokeStyle = colour;
  pen.stroke();
}

export const grouped = (count) => count.toLocaleString("en");

// Rounding first keeps a small negative value from reading "-0".
export const decibels = (value, digits = 0) => `${Number(value.toFixed(digits)).toFixed(digits)} dB`;

export function hertz(value) {
  const [size, unit] = Math.abs(value) >= 1e6 ? [1e6, "MHz"] : Math.abs(value) >= 1e3 ? [1e3, "kHz"] : [1, "Hz"];
  return `${Number((value / size).toPrecision(unit === "MHz" ? 7 : 4))} ${unit}`;
}

// The sample periods since the recording began: as a time of day, in seconds, or as they are.
export function timeOf(scene, sample) {
  if (!scene.sample_rate) return grouped(Math.round(sample));
  const seconds = sample / scene.sample_rate;
  const date = new Date(Date.parse(scene.start_time) + 1000 * seconds);
  return isNaN(date) ? `${seconds.toFixed(3)} s` : date.toTimeString().slice(0, 8);
}
