// The mapper's map as positions and trails in the map's frame. Stretches apart are left out, since
// each has a frame of its own.

import { transformOf, vectorOf } from "./shapes.js";
import * as THREE from "./three/build/three.module.js";

const LEAST_GAP_S = 0.5;

const inMap = ({ stretch }) => stretch === 0;
const secondsOf = ({ timestamp_ns }) => Number(timestamp_ns) / 1e9;

// The path is thinned evenly, so a step much longer than the others is a time without poses.
function trailOf(path, side) {
  if (path.length === 0) return [];
  const span = secondsOf(path.at(-1)) - secondsOf(path[0]);
  const longestStep = Math.max(LEAST_GAP_S, (3 * span) / path.length);
  return path.flatMap((point, i) => {
    if (!inMap(point)) return [];
    const [time, last] = [secondsOf(point), path[i - 1]];
    const joined = last && inMap(last) && time - secondsOf(last) <= longestStep;
    return [[point[side].x, point[side].y, point[side].z, !joined, time]];
  });
}

export function readMap({ keyframes, loops, path, landmarks }) {
  const placeOf = ({ position }) => vectorOf(position);
  return {
    landmarks,
    keyframes: keyframes.filter(inMap).map((keyframe) => placeOf(keyframe.map_from_body)),
    loops: loops
      .filter(inMap)
      .map((loop) => [placeOf(loop.map_from_body), placeOf(loop.map_from_recognized)]),
    before: trailOf(path, "before"),
    after: trailOf(path, "after"),
  };
}

// The mapper's path lags behind the robot, so the odometry's trail carries it on.
export function carriedOn(after, trail, mapFromWorld) {
  if (!mapFromWorld) return after;
  const transform = transformOf(mapFromWorld);
  const end = after.at(-1)?.[4] ?? -Infinity;
  // What lies before the trail's last gap may be of an epoch with another place in the map.
  const rest = trail.slice(Math.max(trail.findLastIndex((row) => row[3]), 0));
  const moved = ([x, y, z, ...more]) => [
    ...new THREE.Vector3(x, y, z).applyMatrix4(transform).toArray(),
    ...more,
  ];
  return after.concat(rest.filter((row) => row[4] > end).map(moved));
}
