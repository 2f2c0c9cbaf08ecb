// The 3D view. It draws only when something has changed.
//
// It is in the odometry's world frame or, while it shows the map, in the map's frame.

import { byId, colour, onResize, setText } from "./dom.js";
import { carriedOn, readMap } from "./map.js";
import * as shapes from "./shapes.js";
import * as THREE from "./three/build/three.module.js";
import { Viewpoint } from "./viewpoint.js";

const SIGMAS = 3;
const LEAST_RADIUS_M = 2;
const EMPTY_WINDOW = { frames: [], landmarks: [], factors: [] };
const EMPTY_MAP = readMap({ keyframes: [], loops: [], path: [], landmarks: [] });

const powerOfTenBelow = (value) => 10 ** Math.floor(Math.log10(value));

// Landmarks come and go, so they have no say in it: the view would never be still.
function boundsOf(trail, keyframes) {
  const points = trail.map(([x, y, z]) => new THREE.Vector3(x, y, z));
  const box = new THREE.Box3().setFromPoints(points.concat(keyframes));
  if (box.isEmpty()) box.expandByPoint(new THREE.Vector3());
  const sphere = box.getBoundingSphere(new THREE.Sphere());
  sphere.radius = Math.max(sphere.radius, LEAST_RADIUS_M);
  return { sphere, floor: box.min.z };
}

function bodyOf(state, inMap) {
  if (!inMap) return state && { pose: state.world_from_body, covariance: state.covariance };
  return state?.map && { pose: state.map.map_from_body, covariance: state.map.covariance };
}

export class Scene {
  #renderer;
  #viewpoint;
  #scene = new THREE.Scene();
  #world = new THREE.Group(); // For what is in the world frame, whichever frame is shown.
  #materials = shapes.makeMaterials();
  #objects = new Map();
  #radius = LEAST_RADIUS_M;
  #drawRequested = false;
  #map = EMPTY_MAP; // As it is shown.
  #inMap = false;
  #pose; // The body's, as it is shown.
  #wantsMap = null; // Until the user chooses, the map is shown while the robot is located in it.

  constructor(canvas, context) {
    this.#renderer = new THREE.WebGLRenderer({ canvas, context });
    this.#renderer.setPixelRatio(devicePixelRatio);
    this.#scene.background = new THREE.Color(colour("space"));
    this.#world.matrixAutoUpdate = false;
    this.#scene.add(this.#world);
    byId("map").addEventListener("click", () => (this.#wantsMap = !this.#inMap));
    this.#viewpoint = new Viewpoint(canvas, () => this.#requestDraw());
    canvas.addEventListener("webglcontextrestored", () => this.#requestDraw());
    onResize("scene", () => {
      this.#renderer.setSize(canvas.clientWidth, canvas.clientHeight, false);
      this.#requestDraw();
    });
  }

  show({ live: { state, status }, trail, window, map }, changed) {
    const inMap = Boolean(map && (this.#wantsMap ?? state?.map));
    const mapChanged = inMap !== this.#inMap || changed.has("map");
    this.#inMap = inMap;
    byId("map").hidden = !map;
    byId("map").setAttribute("aria-pressed", inMap);
    setText("scene-message", state || inMap ? "" : "There is no pose yet.");
    if (mapChanged) this.#showMap(inMap ? map : null);
    const body = bodyOf(state, inMap);
    const moved = JSON.stringify(body?.pose) !== JSON.stringify(this.#pose);
    if (!mapChanged && !moved && !changed.has("trail") && !changed.has("window")) return;

    this.#pose = body?.pose;
    const mapFromWorld = inMap ? state?.map?.map_from_world : null;
    const path = inMap ? carriedOn(this.#map.after, trail, mapFromWorld) : trail;
    const { sphere, floor } = boundsOf(path, this.#map.keyframes);
    const shownWindow = (inMap && !body ? null : window) ?? EMPTY_WINDOW;
    const cameras = status?.calibration?.rig.cameras ?? [];
    this.#radius = sphere.radius;
    this.#world.matrix = mapFromWorld ? shapes.transformOf(mapFromWorld) : new THREE.Matrix4();
    this.#put("path", (material) => shapes.path(path, material));
    this.#showGrid(sphere.center, floor);
    this.#showWindow(shownWindow, cameras);
    this.#showWheelFactors(shownWindow, Boolean(status?.wheel));
    this.#showBody(body, cameras);
    this.#viewpoint.track(sphere, body && shapes.vectorOf(body.pose.position));
    this.#requestDraw();
  }

  // Replaces an object with what `make` makes of the material of the same name, if anything.
  #put(name, make, parent = this.#scene) {
    const old = this.#objects.get(name);
    if (old) parent.remove(old);
    shapes.discard(old);
    const object = make(this.#materials[name]);
    this.#objects.set(name, object);
    if (object) parent.add(object);
  }

  #showMap(map) {
    this.#map = map ? readMap(map) : EMPTY_MAP;
    const { landmarks, keyframes, loops, before } = this.#map;
    this.#put("mapLandmark", (material) => shapes.cloud(landmarks, material));
    this.#put("mapKeyframe", (material) => shapes.points(keyframes, material));
    this.#put("before", (material) => shapes.pathBeneath(before, material));
    this.#put("loop", (material) => shapes.links(loops, material));
    // A loop's two ends may be too close for its line to show.
    this.#put("loopEnd", (material) => shapes.points(loops.map(([end]) => end), material));
    setText("path", map ? "trajectory, after the loops" : "trajectory");
    setText("before", map ? "before the loops" : "");
    setText("loops", map ? `${loops.length} ${loops.length === 1 ? "loop" : "loops"}` : "");
    setText("map-keyframes", map ? `${map.status.keyframes} keyframes in the map` : "");
    setText("map-landmarks", map ? `${map.status.landmarks} landmarks in the map` : "");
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
    this.#put("keyframe", (material) => shapes.frames(poses, cameras, size, material), this.#world);
    this.#put("landmark", (material) => shapes.points(positions, material), this.#world);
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
    this.#put("wheel", (material) => shapes.points(positions, material), this.#world);
    setText("wheel-factors", hasWheels ? `${ofWheels.length} wheel factors` : "");
  }

  #showBody(body, cameras) {
    const size = 1.5 * this.#markerSize();
    const poses = body ? [body.pose] : [];
    this.#put("body", (material) => shapes.frames(poses, cameras, size, material));
    // Millimetres would not show beside metres, so the legend tells how much it is enlarged.
    const reach = body ? SIGMAS * shapes.positionSigma(body) : 0;
    const factor = [100, 50, 20, 10, 5, 2].find((tried) => tried * reach < 2 * size) ?? 1;
    this.#put("uncertainty", (material) =>
      reach > 0 ? shapes.ellipsoid(body, SIGMAS * factor, material) : null,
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
