// The 3D view. It draws only when something has changed.

import { colour, onResize, setText } from "./dom.js";
import * as shapes from "./shapes.js";
import * as THREE from "./three/build/three.module.js";
import { Viewpoint } from "./viewpoint.js";

const SIGMAS = 3;
const LEAST_RADIUS_M = 2;
const EMPTY_WINDOW = { frames: [], landmarks: [], factors: [] };

const powerOfTenBelow = (value) => 10 ** Math.floor(Math.log10(value));

// Landmarks come and go, so they have no say in it: the view would never be still.
function boundsOf(trail) {
  const box = new THREE.Box3().setFromPoints(trail.map(([x, y, z]) => new THREE.Vector3(x, y, z)));
  if (box.isEmpty()) box.expandByPoint(new THREE.Vector3());
  const sphere = box.getBoundingSphere(new THREE.Sphere());
  sphere.radius = Math.max(sphere.radius, LEAST_RADIUS_M);
  return { sphere, floor: box.min.z };
}

export class Scene {
  #renderer;
  #viewpoint;
  #scene = new THREE.Scene();
  #materials = shapes.makeMaterials();
  #objects = new Map();
  #radius = LEAST_RADIUS_M;
  #drawRequested = false;

  constructor(canvas, context) {
    this.#renderer = new THREE.WebGLRenderer({ canvas, context });
    this.#renderer.setPixelRatio(devicePixelRatio);
    this.#scene.background = new THREE.Color(colour("space"));
    this.#viewpoint = new Viewpoint(canvas, () => this.#requestDraw());
    canvas.addEventListener("webglcontextrestored", () => this.#requestDraw());
    onResize("scene", () => {
      this.#renderer.setSize(canvas.clientWidth, canvas.clientHeight, false);
      this.#requestDraw();
    });
  }

  show({ live: { state, status }, trail, window }, changed) {
    setText("scene-message", state ? "" : "There is no pose yet.");
    if (!changed.has("trail") && !changed.has("window")) return;
    const { sphere, floor } = boundsOf(trail);
    const cameras = status?.calibration?.rig.cameras ?? [];
    this.#radius = sphere.radius;
    this.#put("path", (material) => shapes.path(trail, material));
    this.#showGrid(sphere.center, floor);
    this.#showWindow(window ?? EMPTY_WINDOW, cameras);
    this.#showWheelFactors(window ?? EMPTY_WINDOW, Boolean(status?.wheel));
    this.#showBody(state, cameras);
    this.#viewpoint.track(sphere, state && shapes.vectorOf(state.world_from_body.position));
    this.#requestDraw();
  }

  // Replaces an object with what `make` makes of the material of the same name, if anything.
  #put(name, make) {
    const old = this.#objects.get(name);
    if (old) this.#scene.remove(old);
    shapes.discard(old);
    const object = make(this.#materials[name]);
    this.#objects.set(name, object);
    if (object) this.#scene.add(object);
  }

  #showGrid(centre, floor) {
    const step = powerOfTenBelow(this.#radius / 1.5);
    const middle = centre.clone().divideScalar(step).round().multiplyScalar(step).setZ(floor);
    const cells = Math.ceil((1.5 * this.#radius) / step);
    this.#put("grid", (material) => shapes.grid(middle, step, cells, material));
    setText("grid", `grid ${step} m`);
  }

  // Markers grow with the path, but stay small enough to zoom in on.
  #markerSize() {
    return 0.1 * Math.sqrt(this.#radius);
  }

  #showWindow({ frames, landmarks }, cameras) {
    const poses = frames.filter((frame) => frame.keyframe).map((frame) => frame.world_from_body);
    const positions = landmarks.flatMap(({ position: p }) => (p ? [shapes.vectorOf(p)] : []));
    const size = this.#markerSize();
    this.#put("keyframe", (material) => shapes.frames(poses, cameras, size, material));
    this.#put("landmark", (material) => shapes.points(positions, material));
    setText("keyframes", `${poses.length} keyframes`);
    setText("landmarks", `${positions.length} landmarks`);
  }

  // A dot on each frame that the wheels constrain.
  #showWheelFactors({ frames, factors }, hasWheels) {
    const ofWheels = factors.filter((factor) => factor.kind === "KIND_WHEEL");
    const keys = ofWheels.flatMap((factor) => factor.variables);
    const positions = frames
      .filter((frame) => keys.some((key) => key.kind === "KIND_POSE" && key.id === frame.id))
      .map((frame) => shapes.vectorOf(frame.world_from_body.position));
    this.#put("wheel", (material) => shapes.points(positions, material));
    setText("wheel-factors", hasWheels ? `${ofWheels.length} wheel factors` : "");
  }

  #showBody(state, cameras) {
    const size = 1.5 * this.#markerSize();
    const poses = state ? [state.world_from_body] : [];
    this.#put("body", (material) => shapes.frames(poses, cameras, size, material));
    // Millimetres would not show beside metres, so the legend tells how much it is enlarged.
    const reach = state ? SIGMAS * shapes.positionSigma(state) : 0;
    const factor = [100, 50, 20, 10, 5, 2].find((tried) => tried * reach < 2 * size) ?? 1;
    this.#put("uncertainty", (material) =>
      reach > 0 ? shapes.ellipsoid(state, SIGMAS * factor, material) : null,
    );
    const enlarged = reach > 0 && factor > 1 ? `, enlarged ${factor}×` : "";
    setText("uncertainty", `${SIGMAS}σ of the position${enlarged}`);
  }

  #requestDraw() {
    if (this.#drawRequested) return;
    this.#drawRequested = true;
    requestAnimationFrame(() => {
      this.#drawRequested = false;
      const { clientWidth: width, clientHeight: height } = this.#renderer.domElement;
      for (const material of Object.values(this.#materials)) {
        material.resolution?.set(width, height);
      }
      this.#viewpoint.project(width / height);
      this.#renderer.render(this.#scene, this.#viewpoint.camera);
    });
  }
}
