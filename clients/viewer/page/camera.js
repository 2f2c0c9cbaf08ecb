// The cameras' images with their tracks.

import { byId, colour, element, freshCanvas, onResize, setChildren, setText } from "./dom.js";

const GAP_PX = 4;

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

function drawTracks(context, tracks, tone, scale, radius) {
  const trails = new Path2D();
  const heads = new Path2D();
  for (const { trail } of tracks.filter((track) => track.trail.length > 0)) {
    // Pixel (0, 0) is the middle of the first pixel, and a canvas counts from its corner.
    const points = trail.map(({ x, y }) => [(x + 0.5) * scale, (y + 0.5) * scale]);
    trails.moveTo(...points[0]);
    for (const point of points) trails.lineTo(...point);
    heads.moveTo(...points.at(-1));
    heads.arc(...points.at(-1), radius, 0, 2 * Math.PI);
  }
  context.strokeStyle = context.fillStyle = colour(tone);
  context.stroke(trails);
  context.fill(heads);
}

// Fits a camera's image and tracks into the cell at the origin. `label` may be empty.
function drawView(context, { bitmap, tracks, width, height }, cell, label) {
  if (bitmap) {
    const scale = Math.min(cell.width / width, cell.height / height);
    const size = [width * scale, height * scale];
    context.translate((cell.width - size[0]) / 2, (cell.height - size[1]) / 2);
    context.beginPath();
    context.rect(0, 0, ...size);
    context.clip();
    context.filter = "brightness(0.75)"; // So that the tracks stand out from bright ground.
    context.drawImage(bitmap, 0, 0, ...size);
    context.filter = "none";
    const radius = Math.min(2.2, size[0] / 120); // So that the dots do not hide a small image.
    drawTracks(context, tracks.filter((track) => track.stereo), "good", scale, radius);
    drawTracks(context, tracks.filter((track) => !track.stereo), "warn", scale, radius);
  }
  context.fillStyle = colour("space");
  if (!bitmap) context.fillRect(0, 0, cell.width, cell.height);
  if (!label) return;
  context.fillRect(0, 0, context.measureText(label).width + 8, 14);
  context.fillStyle = colour(bitmap ? "ink" : "bad");
  context.fillText(label, 4, 10);
}

// The grid in which `count` images of this width over height are largest.
function gridOf(count, aspect, width, height) {
  const grids = Array.from({ length: count }, (_, i) => ({
    columns: i + 1,
    width: (width + GAP_PX) / (i + 1) - GAP_PX,
    height: (height + GAP_PX) / Math.ceil(count / (i + 1)) - GAP_PX,
  }));
  const size = (cell) => Math.min(cell.width, cell.height * aspect);
  return grids.reduce((best, grid) => (size(grid) > size(best) ? grid : best));
}

// In multi-imu each camera keeps its place, also while it has no image.
async function viewsOf(preview, status) {
  if (!preview) return [];
  const withBitmap = async (view) => ({ ...view, bitmap: await decode(view.jpeg) });
  const views = await Promise.all([preview, ...preview.others].map(withBitmap));
  const cameras = status?.mode === "multi-imu" && status.calibration?.rig.cameras;
  if (!cameras) return views;
  return cameras.map(
    ({ width, height }, camera) =>
      views.find((view) => view.camera === camera) ?? { camera, width, height, tracks: [] },
  );
}

function describeTracks(views) {
  const count = (stereo) => {
    const tracks = views.flatMap((view) => view.tracks).filter((track) => track.stereo === stereo);
    return new Set(tracks.map((track) => track.id)).size; // A stereo track is in two views.
  };
  const shown = views.filter((view) => view.bitmap).length;
  const ofOne = views[0].camera === 0 ? "tracks: " : "right camera's tracks: ";
  return [
    element("span", "", views.length > 1 ? `${shown} of ${views.length}, tracks: ` : ofOne),
    element("span", "good", count(true) > 0 ? `${count(true)} stereo ` : ""),
    element("span", "warn", `${count(false)} mono`),
  ];
}

export class CameraPanel {
  #views = [];

  constructor() {
    onResize("image", () => this.#draw());
  }

  async show({ live, preview }, changed) {
    setText("image-message", preview ? "" : whyNoImage(live.status));
    if (!changed.has("preview")) return;
    const views = await viewsOf(preview, live.status);
    for (const { bitmap } of this.#views) bitmap?.close();
    this.#views = views;
    this.#draw();
  }

  #draw() {
    const { context, width, height } = freshCanvas("image");
    const views = this.#views;
    setText("camera-title", views.length > 1 ? "Cameras" : "Camera");
    if (views.length === 0) return byId("tracks").replaceChildren();
    const cell = gridOf(views.length, views[0].width / views[0].height, width, height);
    views.forEach((view, i) => {
      const [column, row] = [i % cell.columns, Math.floor(i / cell.columns)];
      const label = view.bitmap ? `${view.camera}` : `${view.camera}: no image`;
      context.save();
      context.translate(column * (cell.width + GAP_PX), row * (cell.height + GAP_PX));
      drawView(context, view, cell, views.length > 1 ? label : "");
      context.restore();
    });
    setChildren("tracks", describeTracks(views));
  }
}
