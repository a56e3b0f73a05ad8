// The waterfall with its marks, the spectrum beside it, and the power below it.

import { byId, colours, penFor, scale, stroke, ticks, write } from "./drawing.js";

const LEFT = 44; // pixels for the labels of the vertical axes
const BOTTOM = 18;
const LANE = 6; // pixels between marks that would otherwise hide each other
const REACH = 8; // pixels from a mark, within which the pointer means it
const FEW_MARKS = 16; // so few are ringed and named
const RING = 7; // pixels
const POWER_RANGE = [12, 70]; // dB; the least keeps mere noise from filling the plot
const SHADES = [[8, 10, 24], [40, 22, 92], [112, 34, 122], [190, 60, 108], [240, 126, 72], [252, 206, 120]];

const palette = new Uint32Array(256); // level 0 stays transparent: no data
for (let level = 1; level < 256; level++) {
  const place = ((level - 1) / 254.01) * (SHADES.length - 1);
  const [from, to] = SHADES.slice(Math.floor(place));
  const mixed = from.map((part, index) => part + (to[index] - part) * (place % 1));
  new Uint8ClampedArray(palette.buffer).set([...mixed, 255], 4 * level);
}

let placed = []; // each mark with its place on the waterfall
let isWholeBand = false; // or else only the users' channel, if the recording is far wider

export const toggleBand = () => (isWholeBand = !isWholeBand);

export function drawTimeline(scene, chosen) {
  drawWaterfall(scene, chosen);
  drawSpectrum(scene);
  drawPower(scene, chosen);
}

// What lies under the pointer: a mark, or else just a slot, or nothing.
export function pick(scene, canvas, x, y) {
  const distance = (bar) => Math.hypot(Math.max(bar.left - x, x - bar.right, 0), bar.y - y);
  const near = canvas.id === "waterfall" ? placed.filter((bar) => distance(bar) < REACH) : [];
  if (near.length) return near.reduce((a, b) => (distance(a) <= distance(b) ? a : b)).mark;
  const sample = scale([LEFT, canvas.clientWidth], scene.span)(x);
  const frame = scene.frames.findLast((each) => each.begin <= sample);
  const slot = frame && Math.floor((sample - frame.begin) / scene.slot_samples);
  return x >= LEFT && frame && slot < scene.slots ? { frame: frame.number, slot } : null;
}

export const isSame = (mark, chosen) =>
  mark.frame === chosen?.frame && mark.slot === chosen.slot && mark.label.content === chosen.label?.content;

const wholeBand = (scene) => [-0.5, 0.5].map((edge) => edge * (scene.waterfall?.band ?? 1));
const bandOf = (scene) => (!isWholeBand && scene.channel) || wholeBand(scene);

function drawWaterfall(scene, chosen) {
  const { pen, width, height } = penFor(byId("waterfall"));
  const x = scale(scene.span, [LEFT, width]);
  const y = scale(bandOf(scene), [height, 0]);
  const perCycle = scene.sample_rate ? scene.sample_rate / 1e3 : 1;
  const { values, digits } = ticks(bandOf(scene).map((edge) => edge * perCycle), height / 45);
  for (const value of values) {
    const place = y(value / perCycle);
    if (place > 22 && place < height - 5) write(pen, value.toFixed(digits), LEFT - 6, place, "right");
  }
  write(pen, scene.sample_rate ? "kHz" : "cycles", LEFT - 6, 6, "right");

  pen.beginPath();
  pen.roundRect(LEFT, 0, width - LEFT, height, 4);
  pen.fillStyle = colours.page;
  pen.fill();
  pen.clip();
  if (scene.waterfall) {
    const { first, column_samples: step } = scene.waterfall;
    const picture = pictureOf(scene.waterfall);
    const [bottom, top] = wholeBand(scene).map(y);
    pen.drawImage(picture, x(first), top, x(first + picture.width * step) - x(first), bottom - top);
  } else {
    write(pen, "No samples to show", (LEFT + width) / 2, 20, "center");
  }
  shadeChosenSlot(pen, scene, chosen, x, height);
  placed = placeMarks(scene, x, y);
  drawMarks(pen, chosen);
  if (placed.length <= FEW_MARKS) nameMarks(pen, width);
}

function pictureOf({ levels, bins }) {
  const bytes = atob(levels);
  const columns = bytes.length / bins;
  const image = new ImageData(columns, bins);
  const pixels = new Uint32Array(image.data.buffer);
  for (let column = 0, index = 0; column < columns; column++) {
    for (let row = bins - 1; row >= 0; row--) pixels[row * columns + column] = palette[bytes.charCodeAt(index++)];
  }
  const picture = new OffscreenCanvas(columns, bins);
  picture.getContext("2d").putImageData(image, 0, 0);
  return picture;
}

// Each mark lies at its carrier, or in the nearest lane that is still free.
function placeMarks(scene, x, y) {
  const takenUntil = new Map();
  const middle = y(scene.marks.reduce((sum, mark) => sum + mark.carrier, 0) / scene.marks.length);
  return scene.marks.map((mark) => {
    const left = x(mark.start);
    const right = Math.max(x(mark.start + scene.burst_samples) - 1.5, left + 2.5);
    const begins = scene.is_slotted ? mark.start + scene.slot_samples / 2 : mark.start;
    let lane = Math.round((y(mark.carrier) - middle) / LANE);
    for (let tries = 1; takenUntil.get(lane) > begins; tries++) lane += tries % 2 ? -tries : tries;
    takenUntil.set(lane, mark.start + scene.slot_samples);
    return { mark, left, right, y: middle + lane * LANE };
  });
}

function drawMarks(pen, chosen) {
  pen.fillStyle = "rgb(0 0 0 / 45%)";
  for (const { left, right, y } of placed) pen.fillRect(left - 0.75, y - 2.25, right - left + 1.5, 4.5);
  pen.fillStyle = "white";
  for (const { left, right, y } of placed) pen.fillRect(left, y - 1.5, right - left, 3);
  pen.fillStyle = colours.after;
  for (const { left, right, y } of placed.filter((bar) => isSame(bar.mark, chosen))) {
    pen.fillRect(left - 2, y - 3.5, right - left + 4, 7);
  }
}

// In a long span a burst is a mere dot. Its name is left out where another stands.
function nameMarks(pen, width) {
  let freeFrom = LEFT;
  pen.strokeStyle = "white";
  for (const { mark, left, right, y } of placed.filter((bar) => bar.right - bar.left < RING)) {
    const middle = (left + right) / 2;
    pen.beginPath();
    pen.arc(middle, y, RING, 0, 2 * Math.PI);
    pen.stroke();
    const size = pen.measureText(mark.label.content).width;
    const from = Math.min(Math.max(middle - size / 2, LEFT + 4), width - size - 4);
    if (!mark.label.is_text || from < freeFrom) continue;
    pen.fillStyle = colours.page;
    pen.fillRect(from - 3, y - RING - 19, size + 6, 16);
    write(pen, mark.label.content, from, y - RING - 11, "left", colours.text);
    freeFrom = from + size + 8;
  }
}

function shadeChosenSlot(pen, scene, chosen, x, height) {
  const frame = scene.frames.find((each) => each.number === chosen?.frame);
  if (!frame) return;
  const [left, right] = [0, 1].map((part) => x(frame.begin + (chosen.slot + part) * scene.slot_samples));
  pen.fillStyle = "rgb(92 207 230 / 22%)";
  pen.fillRect(left, 0, Math.max(right - left, 2), height);
}

function drawSpectrum(scene) {
  const { pen, width, height } = penFor(byId("spectrum"));
  if (!scene.waterfall) return;
  const { mean_db: mean, peak_db: peak, low_db: low, high_db: high } = scene.waterfall;
  const x = scale([low - 3, high], [0, width]);
  const y = scale(bandOf(scene), [height, 0]);
  const frequency = scale([-0.5, mean.length - 0.5], wholeBand(scene));
  const curve = (levels) => levels.map((level, row) => [x(level ?? low - 3), y(frequency(row))]);
  stroke(pen, curve(peak), colours.faint);
  stroke(pen, [[-1, height + 1], ...curve(mean), [-1, -1]], colours.before);
  pen.fillStyle = "rgb(255 180 84 / 18%)";
  pen.fill();
  for (const carrier of scene.carriers) {
    write(pen, "◀", width, y(carrier), "right", colours.bad);
  }
  if (width > 80) write(pen, "mean, peak", width, 6, "right");
  write(pen, `${width > 80 ? "spans " : ""}${high - low + 3} dB`, width, height - 6, "right");
}

function drawPower(scene, chosen) {
  const { pen, width, height } = penFor(byId("power"));
  const x = scale(scene.span, [LEFT, width]);
  const floor = height - BOTTOM;
  drawTimeAxis(pen, scene, x, width, height);
  const frames = scene.frames.filter((frame) => frame.before);
  const levels = frames.flatMap((frame) => [...frame.before, ...frame.after]).filter((level) => level !== null);
  if (!levels.length) return;
  const strongest = Math.ceil(levels.reduce((a, b) => Math.max(a, b)));
  const low = Math.max(Math.floor(levels.reduce((a, b) => Math.min(a, b))) - 2, strongest - POWER_RANGE[1]);
  const high = Math.max(strongest, low + POWER_RANGE[0]);
  const y = scale([low, high], [floor, 4]);
  for (const value of ticks([low, high], 4).values) {
    stroke(pen, [[LEFT, y(value)], [width, y(value)]], colours.line);
    if (y(value) > 18) write(pen, value.toFixed(0), LEFT - 6, y(value), "right");
  }
  write(pen, "dB", LEFT - 6, 6, "right");

  pen.beginPath();
  pen.rect(LEFT, 0, width - LEFT, floor);
  pen.clip();
  for (const part of ["before", "after"]) {
    pen.beginPath();
    for (const { begin, bin_samples: size, [part]: powers } of frames) {
      const across = x(size) - x(0);
      powers.forEach((level, bin) => {
        if (level !== null) pen.rect(x(begin + bin * size), y(level), across - (across > 7 ? 1.5 : 0), height);
      });
    }
    pen.fillStyle = colours[part];
    pen.fill();
  }
  shadeChosenSlot(pen, scene, chosen, x, floor);
}

function drawTimeAxis(pen, scene, x, width, height) {
  const rate = scene.sample_rate || 1;
  const { values, digits } = ticks(scene.span.map((sample) => sample / rate), Math.max(width / 110, 4));
  for (const value of values) {
    const place = x(value * rate);
    const text = value.toFixed(digits) + (scene.sample_rate ? " s" : "");
    if (place < width - 24) write(pen, text, place, height - 6, "center");
  }
}
