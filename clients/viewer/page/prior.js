// The prior's information matrix as a heat map, on a logarithmic scale.

import { byId, colour, freshCanvas, onResize, setText } from "./dom.js";
import { informationOf, variablesOf } from "./information.js";

const DECADES = 10;
const RAMP = [
  [11, 17, 26],
  [48, 30, 112],
  [150, 44, 128],
  [240, 102, 84],
  [255, 190, 110],
  [255, 250, 205],
];
const LABEL_WIDTH = 84;
const LABEL_HEIGHT = 10;
const SCALE_WIDTH = 52;
const FOOT = 56;

// `level` is from 0 to 1.
function shade(level) {
  const place = Math.min(Math.max(level || 0, 0), 1) * (RAMP.length - 1);
  const low = Math.min(Math.floor(place), RAMP.length - 2);
  return RAMP[low].map((value, i) => value + (place - low) * (RAMP[low + 1][i] - value));
}

function drawCells(context, { information, size, top }, side) {
  const pixels = new ImageData(size, size);
  information.forEach((value, i) => {
    pixels.data.set([...shade(1 + (Math.log10(Math.abs(value)) - top) / DECADES), 255], 4 * i);
  });
  const cells = Object.assign(document.createElement("canvas"), { width: size, height: size });
  cells.getContext("2d").putImageData(pixels, 0, 0);
  context.imageSmoothingEnabled = false;
  context.drawImage(cells, 0, 0, side, side);
}

function drawLabels(context, { variables, size }, side) {
  const cell = side / size;
  let labelled = -Infinity;
  context.textAlign = "right";
  for (const { label, first, columns } of variables) {
    context.fillStyle = colour("panel");
    context.fillRect(first * cell - 0.5, 0, 1, side);
    context.fillRect(0, first * cell - 0.5, side, 1);
    const middle = (first + columns.length / 2) * cell;
    if (middle - labelled < LABEL_HEIGHT) continue;
    labelled = middle;
    context.fillStyle = colour("faint");
    context.fillText(label, -5, middle);
    context.save();
    context.translate(middle, side + 6);
    context.rotate(-Math.PI / 4);
    context.fillText(label, 0, 0);
    context.restore();
  }
}

function drawScale(context, { top }, side) {
  const gradient = context.createLinearGradient(0, side, 0, 0);
  RAMP.forEach((rgb, i) => gradient.addColorStop(i / (RAMP.length - 1), `rgb(${rgb})`));
  context.fillStyle = gradient;
  context.fillRect(side + 10, 0, 8, side);
  context.fillStyle = colour("faint");
  context.textAlign = "left";
  for (let down = 0; down <= DECADES; down += 2) {
    context.fillText(`1e${top - down}`, side + 22, 5 + ((side - 10) * down) / DECADES);
  }
}

function matrixOf(prior) {
  if (!prior?.columns) return null;
  const information = informationOf(prior);
  const largest = information.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  const top = Math.ceil(Math.log10(largest));
  return { information, top, size: prior.columns, variables: variablesOf(prior) };
}

export class PriorPanel {
  #matrix = null;
  #square = null; // Where the cells are on the canvas.
  #pointer = null;

  constructor() {
    onResize("matrix", () => this.#draw());
    const point = (pointer) => {
      this.#pointer = pointer;
      this.#describe();
    };
    byId("matrix").addEventListener("pointermove", (e) => point([e.offsetX, e.offsetY]));
    byId("matrix").addEventListener("pointerleave", () => point(null));
  }

  show({ prior }, changed) {
    setText("matrix-message", prior?.columns ? "" : "There is no prior yet.");
    if (!changed.has("prior")) return;
    this.#matrix = matrixOf(prior);
    this.#draw();
  }

  #draw() {
    const { context, width, height } = freshCanvas("matrix");
    const side = Math.min(width - LABEL_WIDTH - SCALE_WIDTH, height - FOOT);
    const left = (width - side + LABEL_WIDTH - SCALE_WIDTH) / 2;
    this.#square = { left, side };
    this.#describe();
    if (!this.#matrix || side <= 0) return;
    context.translate(left, 0);
    context.textBaseline = "middle";
    for (const draw of [drawCells, drawLabels, drawScale]) draw(context, this.#matrix, side);
  }

  #describe() {
    byId("matrix").title = "";
    if (!this.#matrix) return setText("prior-note", "");
    const { information, size, variables } = this.#matrix;
    setText("prior-note", `${size} × ${size}, magnitudes`);
    if (!this.#pointer) return;
    const { left, side } = this.#square;
    const [x, y] = this.#pointer;
    const [row, column] = [y, x - left].map((offset) => Math.floor((offset / side) * size));
    const names = variables.flatMap(({ columns }) => columns);
    if (!names[row] || !names[column]) return;
    const value = information[row * size + column].toExponential(2);
    byId("matrix").title = `${names[row]} × ${names[column]}: ${value}`;
  }
}
