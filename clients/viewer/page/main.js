import { CameraPanel } from "./camera.js";
import { byId, setText } from "./dom.js";
import { downloadPrior } from "./download.js";
import { Feed } from "./feed.js";
import { showHealth, showViewerGone } from "./health.js";
import { MotionPanel } from "./motion.js";
import { PriorPanel } from "./prior.js";
import { StagesPanel } from "./stages.js";

const PERIOD_MS = 100;
const RETRY_MS = 1000;

// The other panels work without the 3D view, so it is loaded apart from them.
async function openScene() {
  const canvas = byId("scene");
  const context = canvas.getContext("webgl", { antialias: true, preserveDrawingBuffer: true });
  const without = (message) => {
    setText("scene-message", message);
    for (const overlay of document.querySelectorAll(".overlay")) overlay.remove();
    return null;
  };
  if (!context) return without("The 3D view needs WebGL, which this browser does not offer.");
  const module = await import("./scene.js").catch(() => null);
  if (module) return new module.Scene(canvas, context);
  return without("The 3D view needs three.js. Install libjs-three, and restart otolith view.");
}

const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

// One panel that fails must not freeze the others.
async function showOn(panel, feed, changed) {
  try {
    await panel.show(feed, changed);
  } catch (error) {
    reportError(error);
  }
}

async function follow(panels) {
  const feed = new Feed();
  for (; ; await sleep(PERIOD_MS)) {
    if (document.hidden) continue; // So a forgotten tab costs the estimator nothing.
    const changed = await feed.update().catch(() => null);
    if (!changed) {
      showViewerGone();
      await sleep(RETRY_MS);
      continue;
    }
    showHealth(feed.live);
    await Promise.all(panels.map((panel) => showOn(panel, feed, changed)));
  }
}

byId("download").addEventListener("click", downloadPrior);
const panels = [new CameraPanel(), new PriorPanel(), new MotionPanel(), new StagesPanel()];
const scene = await openScene();
follow(scene ? [...panels, scene] : panels);
