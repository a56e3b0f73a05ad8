// Asks the receiver for one scene after another, and answers the controls.

import { byId, grouped, hertz } from "./drawing.js";
import { drawGauges, drawHeader, drawMessages, drawState } from "./panels.js";
import { drawPeeling, drawPeelingNote, redrawPeeling } from "./peeling.js";
import { drawTimeline, pick, toggleBand } from "./timeline.js";

const POLL_MS = 250;
const RETRY_MS = 2000;
const REPLAY_STEP = 0.04; // of the span, for each scene
const SHORT_SPANS = 8; // a run this short is replayed unasked
const SPANS = [1 / 16, 32]; // frames
const TELLING_USERS = 6; // the slot that is peeled at first holds about so many
const NEVER_PAUSED = ["held", "has_ended", "total_frames", "total_messages", "gauges", "trend"];

let scene = null;
let frames = null; // the span, if a person has chosen one
let end = null; // where the span ends, or null to follow the receiver
let isReplaying = false;
let isStill = false; // a paused picture is kept, even when the receiver has forgotten its frames
let isConnected = true;
let chosen = null;
let lastText = "";
let wake = () => {};

async function ask(path, query) {
  const given = Object.entries(query).filter(([, value]) => value !== null);
  const response = await fetch(`${path}?${new URLSearchParams(given)}`);
  if (!response.ok) throw new Error(await response.text());
  return response.text();
}

async function follow() {
  for (;;) {
    let isWoken = false;
    wake = () => (isWoken = true);
    if (!document.hidden) await refresh();
    if (isWoken) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, !isConnected ? RETRY_MS : isReplaying ? POLL_MS / 4 : POLL_MS);
    });
  }
}

async function refresh() {
  if (isReplaying) end = Math.max(end, earliestEnd()) + REPLAY_STEP * spanLength();
  if (isReplaying && end >= scene.held[1]) moveTo(null);
  const asked = { frames, end };
  const text = await ask("scene", asked).catch(() => null);
  isConnected = text !== null;
  if (isConnected && text !== lastText) show(JSON.parse((lastText = text)));
  if (isConnected && end !== null && !isReplaying) isStill ||= asked.end === end && asked.frames === frames;
  drawControls();
}

function show(next) {
  const before = scene;
  if (before && next.run !== before.run) [end, chosen, isReplaying, isStill] = [null, null, false, false];
  if (isStill) {
    for (const key of NEVER_PAUSED) scene[key] = next[key];
    drawHeader(scene);
    drawGauges(scene);
    return;
  }
  scene = next;
  if (before && isListHeld()) scene.messages = before.messages;
  draw();
  if (!chosen) peelAnExample();
  // A short file has ended before the page is open.
  const isShort = scene.held[1] - scene.held[0] < SHORT_SPANS * spanLength();
  if (!before && scene.has_ended && isShort && !matchMedia("(prefers-reduced-motion)").matches) replay();
}

function draw() {
  drawHeader(scene);
  drawGauges(scene);
  drawTimeline(scene, chosen);
  if (!isListHeld()) drawMessages(scene, chosen, choose);
}

function drawControls() {
  if (!isConnected) drawState(scene?.has_ended ? "Ended" : "Disconnected", scene?.has_ended ? "plain" : "bad");
  else if (isReplaying) drawState("Replaying");
  else if (scene.has_ended) drawState("Ended");
  else drawState(end === null ? "Live" : "Paused", end === null ? "good" : "plain");
  for (const control of byId("controls").children) control.disabled = !isConnected;
  if (!scene) return;
  byId("play").textContent = isPlaying() ? "Pause" : scene.has_ended ? "Replay" : "Go live";
  byId("band").hidden = !scene.channel;
  const length = spanLength();
  const seconds = length / scene.sample_rate;
  byId("span").textContent = scene.sample_rate ? `${Number(seconds.toPrecision(2))} s` : grouped(Math.round(length));
  const room = scene.held[1] - scene.held[0] - length;
  if (!byId("position").matches(":active")) {
    byId("position").value = room > 0 ? (1000 * (scene.span[0] - scene.held[0])) / room : 1000;
  }
}

const isPlaying = () => isReplaying || (end === null && !scene.has_ended);
// A list that moved under the pointer could be neither read nor clicked.
const isListHeld = () => isPlaying() && byId("messages").matches(":hover");
const spanLength = () => scene.span[1] - scene.span[0];
const earliestEnd = () => scene.held[0] + spanLength();

function moveTo(sample) {
  [end, isReplaying, isStill, lastText] = [sample, false, false, ""];
  wake();
}

function pause() {
  moveTo(scene.span[1]);
  isStill = true;
}

function replay() {
  moveTo(scene.span[1] >= scene.held[1] ? earliestEnd() : scene.span[1]);
  isReplaying = true;
}

async function peel(target) {
  chosen = target;
  byId("peel-title").textContent = "Peeling a collision";
  drawPeelingNote("Decoding this frame again…");
  try {
    const peeled = JSON.parse(await ask("peel", { frame: target.frame, slot: target.slot }));
    if (chosen === target) drawPeeling(scene, peeled, target);
  } catch (error) {
    if (chosen === target) drawPeelingNote(error instanceof TypeError ? "The receiver has stopped." : error.message);
  }
}

function peelAnExample() {
  const slots = new Map();
  for (const { frame, slot } of scene.marks) {
    const key = `${frame} ${slot}`;
    slots.set(key, { frame, slot, users: 1 + (slots.get(key)?.users ?? 0) });
  }
  const misfit = ({ users }) => Math.abs(users - TELLING_USERS);
  if (!slots.size) return;
  peel([...slots.values()].reduce((a, b) => (misfit(a) < misfit(b) ? a : b)));
  drawTimeline(scene, chosen);
}

function choose(target) {
  peel(target);
  pause();
  drawTimeline(scene, chosen);
  drawMessages(scene, chosen, choose);
  byId("peeling").scrollIntoView({ block: "nearest", behavior: "smooth" });
}

function showTip(event) {
  const mark = scene && pick(scene, event.target, event.offsetX, event.offsetY);
  const tip = byId("tip");
  tip.hidden = !mark?.label;
  if (tip.hidden) return;
  const carrier = scene.sample_rate ? `, ${hertz(Math.round(mark.carrier * scene.sample_rate))}` : "";
  tip.textContent = `${mark.label.content}\nSNR ${mark.snr_db ?? "?"} dB${carrier}`;
  tip.style.left = `${Math.min(event.offsetX + 14, byId("timeline").clientWidth - tip.offsetWidth)}px`;
  tip.style.top = `${event.offsetY + 14}px`;
}

function zoom(factor) {
  const before = frames ?? scene.frames_in_span;
  frames = Math.min(Math.max(before * factor, SPANS[0]), SPANS[1]);
  if (end !== null) end = scene.span[1] + ((frames - before) * scene.frame_samples) / 2;
  [isStill, lastText] = [false, ""];
  wake();
}

function on(id, kind, act) {
  byId(id).addEventListener(kind, (event) => scene && act(event));
}

for (const id of ["waterfall", "power"]) {
  on(id, "click", (event) => {
    const target = pick(scene, event.target, event.offsetX, event.offsetY);
    if (target) choose(target);
  });
}
on("waterfall", "pointermove", showTip);
on("waterfall", "pointerleave", () => (byId("tip").hidden = true));
on("filter", "input", () => drawMessages(scene, chosen, choose));
on("wider", "click", () => zoom(2));
on("closer", "click", () => zoom(1 / 2));
on("band", "click", ({ target }) => {
  target.textContent = toggleBand() ? "Channel" : "Whole band";
  drawTimeline(scene, chosen);
});
on("position", "input", ({ target }) => {
  moveTo(earliestEnd() + ((scene.held[1] - earliestEnd()) * target.value) / 1000);
});
on("play", "click", () => {
  if (isPlaying()) return pause();
  if (scene.has_ended) replay();
  else moveTo(null);
});
addEventListener("resize", () => {
  if (scene) draw();
  redrawPeeling();
});
follow();
