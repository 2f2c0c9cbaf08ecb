// The newest state in numbers, and a plot of the speed.

import { colour, freshCanvas, onResize, setTable, setText } from "./dom.js";

const PLOT_S = 30;

const cells = ({ x, y, z }, digits) => [x, y, z].map((value) => Number(value).toFixed(digits));

function describeScale({ speed, speed_sigma, turn_rate, turn_rate_sigma }) {
  const text = (...numbers) => numbers.map((number) => Number(number).toFixed(3)).join("±");
  const parts = [text(speed, speed_sigma), text(turn_rate, turn_rate_sigma)];
  return `wheel scale: speed ${parts[0]}, turn rate ${parts[1]}`;
}

function positionRows(name, { position }, covariance) {
  const sigma = (row) => Math.sqrt(covariance[row * (Math.sqrt(covariance.length) + 1)]);
  return [
    [`${name} [m]`, ...cells(position, 3)],
    [`${name} σ [m]`, ...cells({ x: sigma(0), y: sigma(1), z: sigma(2) }, 3)],
  ];
}

function rowsOf(state, hasImu) {
  const { map } = state;
  const rows = positionRows("position", state.world_from_body, state.covariance);
  if (map) rows.push(...positionRows("in the map", map.map_from_body, map.covariance));
  if (!hasImu) return [...rows, ["biases: no IMU"]];
  rows.push(["gyro bias [rad/s]", ...cells(state.gyro_bias_radps, 4)]);
  rows.push(["accel bias [m/s²]", ...cells(state.accel_bias_mps2, 4)]);
  return rows;
}

export class MotionPanel {
  #samples = [];

  constructor() {
    onResize("speed", () => this.#plot());
  }

  show({ live: { state, status } }) {
    const rows = state ? rowsOf(state, Boolean(status.calibration?.rig.imu_noise)) : [];
    setTable("motion", [["", "x", "y", "z"], ...rows]);
    const scale = status?.calibration?.wheel_scale;
    setText("wheel-scale", scale ? describeScale(scale) : "");
    const time = state ? Number(state.timestamp_ns) / 1e9 : undefined;
    if (time === this.#samples.at(-1)?.time) return;
    this.#samples = this.#samples.filter((old) => old.time < time && old.time > time - PLOT_S);
    if (state) {
      const { x, y, z } = state.velocity_mps;
      this.#samples.push({ time, speed: Math.hypot(x, y, z) });
    }
    this.#plot();
  }

  #plot() {
    const { context, width, height } = freshCanvas("speed");
    const newest = this.#samples.at(-1);
    if (!newest) return;
    context.fillStyle = colour("faint");
    context.font = "12px system-ui, sans-serif";
    context.fillText("speed", 0, height - 26);
    context.fillStyle = colour("ink");
    context.font = "bold 18px system-ui, sans-serif";
    context.fillText(`${newest.speed.toFixed(2)} m/s`, 0, height - 5);

    const left = 115;
    const top = Math.max(0.5, ...this.#samples.map(({ speed }) => speed));
    const xOf = (time) => width - ((newest.time - time) / PLOT_S) * (width - left);
    const yOf = (speed) => height - (speed / top) * (height - 8);
    for (const { time, speed } of this.#samples) context.lineTo(xOf(time), yOf(speed));
    context.fillStyle = context.strokeStyle = colour("path");
    context.lineWidth = 1.5;
    context.stroke();
    context.lineTo(width, height);
    context.lineTo(xOf(this.#samples[0].time), height);
    context.globalAlpha = 0.15;
    context.fill();
  }
}
