// The numbers and names behind the prior's heat map.

const axesOf = (...parts) => parts.flatMap((part) => [..."xyz"].map((axis) => `${part} ${axis}`));
const POSE_COLUMNS = axesOf("position", "rotation");
const KINDS = {
  KIND_POSE: { name: "pose", columns: POSE_COLUMNS },
  KIND_VELOCITY: { name: "velocity", columns: [..."xyz"] },
  KIND_BIASES: { name: "biases", columns: axesOf("gyro", "accel") },
  KIND_EXTRINSICS: { name: "extrinsics", columns: POSE_COLUMNS },
  KIND_GEOREFERENCE: { name: "georeference", columns: POSE_COLUMNS, single: true },
  KIND_TIME_OFFSET: { name: "time offset", columns: [""], single: true },
  KIND_WHEEL_SCALE: { name: "wheel scale", columns: ["of speed", "of turn rate"], single: true },
  KIND_CLOCK_DRIFT: { name: "clock drift", columns: [""], single: true },
  KIND_READOUT: { name: "readout", columns: [""] },
  KIND_LENS: { name: "lens", columns: ["fx", "fy", "cx", "cy", "radial 1", "radial 2"] },
  KIND_IMU_AXES: { name: "IMU axes", columns: Array.from({ length: 9 }, (_, i) => `[${i}]`) },
  KIND_BASELINE: { name: "baseline", columns: [""] },
};

// Each variable's label, its first column, and a name for each of its columns.
export function variablesOf(prior) {
  let first = 0;
  return prior.variables.map(({ key, linearization_point: point }) => {
    const kind = KINDS[key.kind] ?? { name: "unknown", columns: point.map((_, i) => `[${i}]`) };
    const label = kind.single ? kind.name : `${kind.name} ${key.id}`;
    const columns = kind.columns.map((column) => `${label} ${column}`.trim());
    first += columns.length;
    return { label, columns, first: first - columns.length };
  });
}

// JᵀJ, row by row.
export function informationOf({ rows, columns, jacobian }) {
  const information = new Float64Array(columns * columns);
  for (let row = 0; row < rows * columns; row += columns) {
    for (let i = 0; i < columns; ++i) {
      for (let j = 0; j < columns; ++j) {
        information[i * columns + j] += jacobian[row + i] * jacobian[row + j];
      }
    }
  }
  return information;
}
