// The camera's image with its tracks.

import { byId, colour, element, freshCanvas, onResize, setChildren, setText } from "./dom.js";

function decode(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return createImageBitmap(new Blob([bytes], { type: "image/jpeg" }));
}

function whyNoImage(status) {
  const rig = status?.calibration?.rig;
  if (rig?.cameras.length === 0) return "This rig has no cameras.";
  if (status?.tracker?.finished) return "The source has ended, and no image is kept.";
  return "Waiting for an image.";
}

function drawTracks(context, tracks, tone, scale) {
  const trails = new Path2D();
  const heads = new Path2D();
  for (const { trail } of tracks.filter((track) => track.trail.length > 0)) {
    // Pixel (0, 0) is the middle of the first pixel, and a canvas counts from its corner.
    const points = trail.map(({ x, y }) => [(x + 0.5) * scale, (y + 0.5) * scale]);
    trails.moveTo(...points[0]);
    for (const point of points) trails.lineTo(...point);
    heads.moveTo(...points.at(-1));
    heads.arc(...points.at(-1), 2.2, 0, 2 * Math.PI);
  }
  context.strokeStyle = context.fillStyle = colour(tone);
  context.stroke(trails);
  context.fill(heads);
}

export class CameraPanel {
  #preview = null;
  #bitmap = null;

  constructor() {
    onResize("image", () => this.#draw());
  }

  async show({ live, preview }, changed) {
    setText("image-message", preview ? "" : whyNoImage(live.status));
    if (!changed.has("preview")) return;
    const bitmap = preview && (await decode(preview.jpeg));
    this.#bitmap?.close();
    [this.#preview, this.#bitmap] = [preview, bitmap];
    this.#draw();
  }

  #draw() {
    const { context, width, height } = freshCanvas("image");
    const preview = this.#preview;
    if (!preview) return byId("tracks").replaceChildren();
    const scale = Math.min(width / preview.width, height / preview.height);
    const size = [preview.width * scale, preview.height * scale];
    context.translate((width - size[0]) / 2, (height - size[1]) / 2);
    context.rect(0, 0, ...size);
    context.clip();
    context.filter = "brightness(0.75)"; // So that the tracks stand out from bright ground.
    context.drawImage(this.#bitmap, 0, 0, ...size);
    context.filter = "none";

    const stereo = preview.tracks.filter((track) => track.stereo);
    const single = preview.tracks.filter((track) => !track.stereo);
    drawTracks(context, stereo, "good", scale);
    drawTracks(context, single, "warn", scale);
    setChildren("tracks", [
      element("span", "", preview.camera === 0 ? "tracks: " : "right camera's tracks: "),
      element("span", "good", stereo.length > 0 ? `${stereo.length} stereo ` : ""),
      element("span", "warn", `${single.length} mono`),
    ]);
  }
}
