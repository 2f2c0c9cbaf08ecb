// The numbers and names behind the prior's heat map.

const POSE_PARTS = ["position", "rotation"];
const KINDS = {
  KIND_POSE: { name: "pose", parts: POSE_PARTS },
  KIND_VELOCITY: { name: "velocity", parts: [""] },
  KIND_BIASES: { name: "biases", parts: ["gyro", "accel"] },
  KIND_EXTRINSICS: { name: "extrinsics", parts: POSE_PARTS },
  KIND_GEOREFERENCE: { name: "georeference", parts: POSE_PARTS, single: true },
  KIND_TIME_OFFSET: { name: "time offset", parts: [], single: true },
};

// Each variable's label, its first column, and a name for each of its columns.
export function variablesOf(prior) {
  let first = 0;
  return prior.variables.map(({ key }) => {
    const { name, parts, single } = KINDS[key.kind] ?? { name: "unknown", parts: [""] };
    const label = single ? name : `${name} ${key.id}`;
    const axes = parts.flatMap((part) => [..."xyz"].map((axis) => `${label} ${part} ${axis}`));
    const columns = axes.length > 0 ? axes : [label];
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
