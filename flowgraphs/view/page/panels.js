// The header, the gauges and the list of messages.

import { byId, colours, decibels, element, grouped, hertz, payloadOf, penFor, timeOf } from "./drawing.js";
import { isSame } from "./timeline.js";

const TREND_BARS = 40;

const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

export function drawHeader(scene) {
  const radio = [scene.frequency && hertz(scene.frequency), scene.sample_rate && `${hertz(scene.sample_rate)} wide`];
  byId("source").textContent = [scene.title, `waveform ${scene.waveform}`, ...radio].filter(Boolean).join(" · ");
  byId("totals").textContent = `${counted(scene.total_messages, "message")}, ${counted(scene.total_frames, "frame")}`;
}

export function drawState(text, tone = "plain") {
  if (byId("state").textContent !== text) byId("state").textContent = text;
  byId("state").dataset.tone = tone;
}

export function drawGauges(scene) {
  const cards = scene.gauges.map(({ name, value, detail, tone }) => {
    const card = element("div", "", element("dt", "", name), element("dd", "value", value), element("dd", "detail", detail));
    card.dataset.tone = tone;
    card.title = detail;
    return card;
  });
  byId("gauges").replaceChildren(...cards);
  const load = cards[scene.gauges.findIndex(({ name }) => name === "Load")];
  drawTrend(load.appendChild(element("canvas")), scene.trend.slice(-TREND_BARS));
}

function drawTrend(canvas, counts) {
  const { pen, width, height } = penFor(canvas);
  const most = Math.max(1, ...counts);
  const step = width / TREND_BARS;
  pen.fillStyle = colours.after;
  counts.forEach((count, index) => {
    pen.fillRect(width - (counts.length - index) * step, height, 0.7 * step, -1 - ((height - 1) * count) / most);
  });
}

export function drawMessages(scene, chosen, choose) {
  const wanted = byId("filter").value.toLowerCase();
  const rows = scene.messages
    .filter((mark) => mark.label.content.toLowerCase().includes(wanted))
    .map((mark) => {
      const snr = element("span", "", mark.snr_db === null ? "" : decibels(mark.snr_db));
      const time = element("span", "", timeOf(scene, mark.elapsed));
      const button = element("button", isSame(mark, chosen) ? "chosen" : "", time, payloadOf(mark.label), snr);
      button.addEventListener("click", () => choose(mark));
      return element("li", "", button);
    });
  byId("messages").replaceChildren(...rows);
}
