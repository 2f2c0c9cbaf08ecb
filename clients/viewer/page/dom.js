// Data reaches the page only through these, which make text nodes and never parse markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

// Leaves equal content alone, so that the reader can select it.
export function setChildren(id, children) {
  const old = byId(id).children;
  if (old.length === children.length && children.every((c, i) => c.isEqualNode(old[i]))) return;
  byId(id).replaceChildren(...children);
}

export function setTable(id, rows) {
  const row = (cells) => element("tr", "", ...cells.map((cell) => element("td", "", cell)));
  setChildren(id, rows.map(row));
}

// A colour of style.css.
export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// Clears a canvas and gives its context, which draws in CSS pixels.
export function freshCanvas(id) {
  const canvas = byId(id);
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "10px system-ui, sans-serif";
  return { context, width, height };
}

export const onResize = (id, action) => new ResizeObserver(action).observe(byId(id));
