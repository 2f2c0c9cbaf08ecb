// The header, the alerts and the recent events.

import { byId, element, setChildren, setText } from "./dom.js";

const LONGEST_SILENCE_S = 3;
const TONES = {
  tracking: "good",
  finished: "good",
  good: "good",
  located: "good",
  lost: "bad",
  failed: "bad",
  disconnected: "bad",
};

// "PHASE_TRACKING" gives "tracking".
const wordOf = (name) => String(name).replace(/^[A-Z]+_/, "").toLowerCase();
const toneOf = (word) => TONES[word] ?? "warn";

function setBadge(id, word, text = word) {
  setText(id, text);
  byId(id).className = `badge ${toneOf(word)}`;
}

function setAlerts(alerts) {
  setChildren("alerts", alerts.map(([tone, text]) => element("p", `alert ${tone}`, text)));
}

function showDisconnected(reason) {
  setBadge("phase", "disconnected");
  setText("health", "");
  setText("located", "");
  setAlerts([["bad", reason]]);
  byId("download").disabled = true;
  document.body.classList.add("stale");
}

function alertsOf(status) {
  const alerts = [];
  const add = (condition, tone, text) => condition && alerts.push([tone, text]);
  const phase = wordOf(status.phase);
  const waiting = status.estimator?.waiting_for;
  add(status.error, "bad", `The run failed: ${status.error}`);
  add(phase === "lost", "bad", `The estimate is lost: ${status.last_loss}`);
  add(status.loss_advice, "warn", `Likeliest cause of the last loss: ${status.loss_advice}`);
  const found = (status.calibration?.findings ?? []).map((finding) => finding.text).join("; ");
  add(found, "warn", `Found: ${found}. Keep it with: otolith calibration --save FILE`);
  const disputed = status.fixes?.disputed_m ?? 0;
  add(disputed > 0, "warn", `The fixes are ignored: ${disputed.toFixed(0)} m from the odometry.`);
  add(waiting && phase !== "tracking", "warn", `The estimator is waiting for ${waiting}`);
  add(status.wheel?.slipping, "warn", "The wheels slip, and are not used until they grip again.");
  add(status.checkpoints?.error, "bad", `No checkpoint is saved: ${status.checkpoints?.error}`);
  add(status.output_error, "bad", `The trajectory is not written: ${status.output_error}`);
  add(status.map?.error, "bad", `The mapper could not write: ${status.map?.error}`);
  return alerts;
}

function locationOf({ mapper, map }) {
  if (!mapper) return "";
  if (!mapper.connected && !mapper.finished) return "no mapper";
  return map?.located ? "located" : "not located";
}

function describeRun(server, status) {
  const { checkpoints, fixes, wheel, map } = status;
  const source = status.ingest?.source;
  return [
    status.mode,
    server,
    `${status.elapsed_s.toFixed(1)} s`,
    `${status.poses} poses`,
    status.epoch > 0 && `epoch ${status.epoch}`,
    status.losses > 0 && `lost ${status.losses}×`,
    fixes && `${fixes.used} fixes used, ${fixes.rejected} rejected`,
    wheel && `${wheel.used} wheel measurements used, ${wheel.rejected} rejected as slip`,
    map && `map ${map.file}${map.localize ? ", only read" : ""}`,
    map?.stretches_apart > 0 && `stretches apart: ${map.stretches_apart}`,
    source?.bad_rows > 0 && `${source.bad_rows} bad rows`,
    source?.bad_images > 0 && `${source.bad_images} bad images`,
    checkpoints && `${checkpoints.saved} checkpoints${checkpoints.restored ? ", restored" : ""}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function showEvents(events) {
  const clock = (ms) => new Date(ms).toLocaleTimeString([], { hourCycle: "h23" });
  setChildren("events", events.map((e) => element("li", "", `${clock(e.unix_ms)} ${e.text}`)));
}

export function showHealth({ server, status, state, problem, silent_s, events }) {
  showEvents(events);
  if (problem || !status || silent_s > LONGEST_SILENCE_S) {
    return showDisconnected(`Waiting for the estimator: ${problem || `no answer from ${server}`}`);
  }
  const phase = wordOf(status.phase);
  const health = wordOf(status.health);
  setBadge("phase", status.paused ? "paused" : phase);
  setBadge("health", health, health === "unspecified" ? "" : `health: ${health}`);
  setBadge("located", locationOf(status));
  setText("run", describeRun(server, status));
  setAlerts(alertsOf(status));
  byId("download").disabled = !state || !["tracking", "finished", "failed"].includes(phase);
  document.body.classList.remove("stale");
}

export function showViewerGone() {
  showDisconnected("otolith view does not answer. The page goes on when it is back.");
}
