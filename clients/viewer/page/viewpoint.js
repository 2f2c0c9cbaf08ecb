// Where the 3D view looks from. It keeps everything in sight until the user takes over.

import { byId } from "./dom.js";
import * as THREE from "./three/build/three.module.js";
import { OrbitControls } from "./three/examples/jsm/controls/OrbitControls.js";

const FIELD_OF_VIEW_DEG = 40;

export class Viewpoint {
  camera = new THREE.PerspectiveCamera(FIELD_OF_VIEW_DEG);
  #controls;
  #mode = "fit"; // Or "follow", or "free".
  #bounds = new THREE.Sphere(new THREE.Vector3(), 1);
  #body = null;

  constructor(canvas, onChange) {
    this.camera.up.set(0, 0, 1);
    this.camera.position.set(3, 1.6, 2.9);
    this.#controls = new OrbitControls(this.camera, canvas);
    this.#controls.screenSpacePanning = true;
    this.#controls.addEventListener("change", onChange);
    this.#controls.addEventListener("start", () => this.#mode === "fit" && this.#setMode("free"));
    byId("fit").addEventListener("click", () => this.#setMode("fit"));
    byId("follow").addEventListener("click", () => {
      this.#setMode(this.#mode === "follow" ? "free" : "follow");
    });
    this.#setMode("fit");
  }

  // `body` is null while there is no pose.
  track(bounds, body) {
    [this.#bounds, this.#body] = [bounds, body];
    const { position } = this.camera;
    const { target } = this.#controls;
    const offset = position.clone().sub(target);
    if (this.#mode === "fit") {
      const narrowing = Math.min(this.camera.aspect, 1);
      const halfAngle = THREE.Math.degToRad(FIELD_OF_VIEW_DEG / 2);
      offset.setLength(bounds.radius / Math.tan(halfAngle) / narrowing);
      target.copy(bounds.center);
    }
    if (this.#mode === "follow" && body) target.copy(body);
    position.copy(target).add(offset);
    this.#controls.update();
  }

  // The depth range follows the zoom, since a path may be a metre long or a hundred kilometres.
  project(aspect) {
    const distance = this.camera.position.distanceTo(this.#controls.target);
    const far = 100 * Math.max(distance, this.#bounds.radius);
    Object.assign(this.camera, { aspect, near: distance / 100, far });
    this.camera.updateProjectionMatrix();
  }

  #setMode(mode) {
    this.#mode = mode;
    for (const id of ["fit", "follow"]) byId(id).setAttribute("aria-pressed", id === mode);
    this.track(this.#bounds, this.#body);
  }
}
