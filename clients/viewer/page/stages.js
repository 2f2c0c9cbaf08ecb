// Each stage's connection, counts and time for a frame.

import { element, setTable } from "./dom.js";

const NAMES = ["ingest", "tracker", "estimator"];
const UNHEARD = { frames: 0, frames_dropped: 0, frame_ms: 0 };
const STALL_MS = 1500;

export class StagesPanel {
  #progress = new Map(); // For each stage, its count of frames and since when it has had it.

  show({ live: { status } }) {
    if (!status) return;
    const names = status.mapper ? [...NAMES, "mapper"] : NAMES;
    const stages = names.map((name) => status[name] ?? UNHEARD);
    const total = stages.reduce((sum, stage) => sum + stage.frame_ms, 0);
    const rows = stages.map((stage, i) => {
      const share = element("meter", "");
      share.value = total > 0 ? (stage.frame_ms / total).toFixed(2) : 0;
      const dropped = element("span", stage.frames_dropped > 0 ? "warn" : "", stage.frames_dropped);
      const time = stage.frame_ms > 0 ? stage.frame_ms.toFixed(1) : "–";
      return [names[i], this.#stateOf(names[i], stage), stage.frames, dropped, time, share];
    });
    const keyless = stages.flatMap((stage) => stage.keyless_endpoints ?? []);
    document.getElementById("keyless").textContent =
      keyless.length > 0 ? `Links without keys, open to the network: ${keyless.join(", ")}` : "";
    setTable("stages", [["", "", "frames", "dropped", "ms/frame", ""], ...rows]);
  }

  // A stage that keeps pace waits between any two frames, and that is no news.
  #stateOf(name, { frames, finished, connected, waiting_for }) {
    const now = performance.now();
    if (this.#progress.get(name)?.frames !== frames) {
      this.#progress.set(name, { frames, since: now });
    }
    const stalled = now - this.#progress.get(name).since > STALL_MS;
    if (finished) return element("span", "", "finished");
    if (!connected) return element("span", "bad", "not connected");
    if (stalled && waiting_for) return element("span", "warn", `waits for ${waiting_for}`);
    return element("span", "good", "connected");
  }
}
