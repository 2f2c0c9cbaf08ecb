// The things in the 3D view. Each function makes a new object, and `discard` frees one.

import { colour } from "./dom.js";
import * as THREE from "./three/build/three.module.js";
import { LineMaterial } from "./three/examples/jsm/lines/LineMaterial.js";
import { LineSegments2 } from "./three/examples/jsm/lines/LineSegments2.js";
import { LineSegmentsGeometry } from "./three/examples/jsm/lines/LineSegmentsGeometry.js";

const ONE = new THREE.Vector3(1, 1, 1);

export const vectorOf = ({ x, y, z }) => new THREE.Vector3(x, y, z);

export function transformOf({ position, orientation: { x, y, z, w } }) {
  return new THREE.Matrix4().compose(vectorOf(position), new THREE.Quaternion(x, y, z, w), ONE);
}

// They outlive the objects, because each new one would compile a shader.
export function makeMaterials() {
  const line = (color, linewidth) => new LineMaterial({ color: new THREE.Color(color), linewidth });
  const dots = (color, size) => new THREE.PointsMaterial({ color, size, sizeAttenuation: false });
  return {
    path: new LineMaterial({ vertexColors: THREE.VertexColors, linewidth: 2.5 }),
    keyframe: line(colour("keyframe"), 1.3),
    body: line(colour("ink"), 2),
    grid: new THREE.LineBasicMaterial({ color: colour("rule") }),
    landmark: dots(colour("landmark"), 2.5),
    before: Object.assign(line(colour("before"), 1.5), { depthWrite: false }),
    loop: line(colour("loop"), 1.5),
    loopEnd: dots(colour("loop"), 6),
    mapKeyframe: dots(colour("map-keyframe"), 5),
    mapLandmark: dots(colour("map-landmark"), 2),
    wheel: dots(colour("wheel"), 7),
    uncertainty: new THREE.MeshBasicMaterial({
      color: colour("uncertainty"),
      opacity: 0.18,
      wireframe: true,
      transparent: true,
      depthWrite: false,
    }),
  };
}

export const discard = (object) => object?.geometry.dispose();

// `ends` has x, y, z of both ends of each segment.
function segments(ends, material) {
  if (ends.length === 0) return null;
  return new LineSegments2(new LineSegmentsGeometry().setPositions(ends), material);
}

// The ends of each step of a trail, for `segments`.
const stepsOf = (trail) =>
  trail.flatMap(([x, y, z, afterGap], i) =>
    i === 0 || afterGap ? [] : [...trail[i - 1].slice(0, 3), x, y, z],
  );

const plainPath = (trail, material) => segments(stepsOf(trail), material);

// Where the path runs along it, the path covers it.
export function pathBeneath(trail, material) {
  const line = plainPath(trail, material);
  if (line) line.renderOrder = -1;
  return line;
}

// Each of `pairs` is two vectors.
export const links = (pairs, material) =>
  segments(pairs.flat().flatMap((end) => end.toArray()), material);

// It fades towards its beginning, which shows the direction.
export function path(trail, material) {
  const bright = new THREE.Color(colour("path"));
  const dim = new THREE.Color("#2a3f9e");
  const colours = [];
  trail.forEach(([, , , afterGap], i) => {
    if (i === 0 || afterGap) return;
    const { r, g, b } = dim.clone().lerp(bright, i / trail.length);
    colours.push(r, g, b, r, g, b);
  });
  const line = plainPath(trail, material);
  line?.geometry.setColors(colours);
  return line;
}

// The edges of each camera's pyramid of view, or three axes if the rig has no camera.
function outline(cameras, size) {
  const point = (x, y, z) => new THREE.Vector3(x, y, z).multiplyScalar(size);
  const origin = point(0, 0, 0);
  const axes = [origin, point(1, 0, 0), origin, point(0, 1, 0), origin, point(0, 0, 1)];
  if (cameras.length === 0) return axes;
  return cameras.flatMap((camera) => {
    const [x, y] = [0.75, (0.75 * camera.height) / camera.width];
    const corners = [point(x, y, 1), point(-x, y, 1), point(-x, -y, 1), point(x, -y, 1)];
    const bodyFromCamera = transformOf(camera.body_from_camera);
    return corners
      .flatMap((corner, i) => [origin, corner, corner, corners[(i + 1) % 4]])
      .map((end) => end.clone().applyMatrix4(bodyFromCamera));
  });
}

export function frames(poses, cameras, size, material) {
  const edges = outline(cameras, size);
  const ends = poses
    .map(transformOf)
    .flatMap((pose) => edges.flatMap((end) => end.clone().applyMatrix4(pose).toArray()));
  return segments(ends, material);
}

export const points = (positions, material) =>
  new THREE.Points(new THREE.BufferGeometry().setFromPoints(positions), material);

// `numbers` has x, y, z of each point.
export function cloud(numbers, material) {
  const geometry = new THREE.BufferGeometry();
  geometry.setAttribute("position", new THREE.Float32BufferAttribute(numbers, 3));
  return new THREE.Points(geometry, material);
}

// Level, with `cells` squares on each side of `centre`.
export function grid(centre, step, cells, material) {
  const ends = [];
  const at = (x, y) => new THREE.Vector3(x * step, y * step, 0).add(centre);
  for (let i = -cells; i <= cells; ++i) {
    ends.push(at(i, -cells), at(i, cells), at(-cells, i), at(cells, i));
  }
  return new THREE.LineSegments(new THREE.BufferGeometry().setFromPoints(ends), material);
}

// A body is a `pose` and its square `covariance`, whose first rows are those of the position.
const entryOf = ({ covariance }, row, column) =>
  covariance[row * Math.sqrt(covariance.length) + column];

export const positionSigma = (body) =>
  Math.sqrt(Math.max(...[0, 1, 2].map((i) => entryOf(body, i, i))));

// The Cholesky factor of the position's covariance maps a sphere to its ellipsoid.
export function ellipsoid(body, sigmas, material) {
  const p = (row, column) => entryOf(body, row, column);
  const root = (variance) => Math.sqrt(Math.max(variance, 1e-12));
  const xx = root(p(0, 0));
  const [yx, zx] = [p(1, 0) / xx, p(2, 0) / xx];
  const yy = root(p(1, 1) - yx * yx);
  const zy = (p(2, 1) - zx * yx) / yy;
  const zz = root(p(2, 2) - zx * zx - zy * zy);
  const { x, y, z } = body.pose.position;
  const sphere = new THREE.SphereBufferGeometry(sigmas, 18, 12).rotateX(Math.PI / 2);
  const mesh = new THREE.Mesh(sphere, material);
  mesh.matrixAutoUpdate = false;
  mesh.matrix.set(xx, 0, 0, x, yx, yy, 0, y, zx, zy, zz, z, 0, 0, 0, 1);
  return mesh;
}
