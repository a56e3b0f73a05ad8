// One slot's users, peeled off one by one: a scatter plot for each step of the cancellation.

import { byId, colours, decibels, element, payloadOf, penFor, stroke, timeOf } from "./drawing.js";

let shown = null;

export function drawPeelingNote(text) {
  shown = null;
  byId("peel-note").textContent = text;
  byId("steps").replaceChildren();
}

export function drawPeeling(scene, peeled, chosen) {
  const { frame, slot, start, steps } = peeled;
  const found = steps.reduce((count, step) => count + step.users.length, 0);
  const place = scene.is_slotted ? `frame ${frame}, slot ${slot}` : `the bursts from ${timeOf(scene, start)}`;
  byId("peel-title").textContent = `Peeling ${place}`;
  drawPeelingNote(
    found
      ? "The two clouds are a strong user's symbols. Decoding and subtracting that user uncovers the next."
      : "No user was decoded here.",
  );
  byId("steps").append(...steps.map((step, order) => cardOf(step, order, chosen)));
  shown = steps;
  redrawPeeling();
}

export function redrawPeeling() {
  byId("steps").querySelectorAll("canvas").forEach((canvas, order) => drawScatter(canvas, shown[order]));
}

function cardOf({ users, power_db: power }, order, chosen) {
  const line = (left, right) => element("p", "", left, element("span", "", right));
  const results = users.map(({ label, snr_db: snr }) => {
    const result = line(payloadOf(label), snr === null ? "not kept" : decibels(snr));
    result.title = label.content;
    return result;
  });
  const card = element(
    "li",
    users.some(({ label }) => label.content === chosen.label?.content) ? "chosen" : "",
    line(`Step ${order + 1}`, power === null ? "" : `power ${decibels(power, 1)}`),
    element("canvas"),
    ...(users.length ? results : [line("nothing more decodes", "")]),
  );
  card.style.setProperty("--order", order);
  return card;
}

function drawScatter(canvas, { points, fit, users }) {
  const { pen, width } = penFor(canvas);
  const radius = 0.47 * width;
  pen.translate(width / 2, width / 2);
  stroke(pen, [[-radius, 0], [radius, 0]], colours.line);
  stroke(pen, [[0, -radius], [0, radius]], colours.line);
  pen.scale(1, -1);
  pen.fillStyle = users.length ? colours.before : colours.after;
  pen.globalAlpha = 0.6;
  for (const [x, y] of points) pen.fillRect(radius * x - 1, radius * y - 1, 2, 2);
  if (!fit || !users.length) return;
  pen.strokeStyle = colours.text;
  for (const sign of [-1, 1]) {
    for (const deviations of [1, 2]) {
      pen.globalAlpha = 0.9 / deviations ** 2;
      pen.beginPath();
      const centre = fit.gain.map((part) => sign * radius * part);
      pen.ellipse(...centre, ...fit.deviations.map((size) => deviations * radius * size), fit.angle, 0, 2 * Math.PI);
      pen.stroke();
    }
  }
}
