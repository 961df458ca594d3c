"use strict";
const views = JSON.parse(document.getElementById("views").textContent);
const element = (id) => document.getElementById(id);
const IN_BODY = 128; // added to a voxel's level
const BLANK = [255, 255, 255, 255];
const IN_PLANE = [[1, 2], [0, 2], [0, 1]]; // the axes across and up the page, for each normal
const WIDE = 0.6; // below this ratio of height to width, a section needs twice the room
let view = null;

const number = (value, digits) => String(Number(value.toPrecision(digits))).replace("-", "−");
const unit = (axis) => (view.units[axis] ? ` ${view.units[axis]}` : "");
const kept = (axis) => Math.ceil(view.shape[axis] / view.stride);
const step = (axis) => (view.box[axis][1] - view.box[axis][0]) / view.shape[axis];

async function inflate(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// z index 0 is the top of a section, and y index 0 the bottom of a map.
function cut({ levels, isPale }, normal, index) {
  const [across, up] = IN_PLANE[normal];
  const jump = [kept(1) * kept(2), kept(2), 1];
  const image = new ImageData(kept(across), kept(up));
  const inBody = [];
  for (let row = 0; row < image.height; row++) {
    const start = index * jump[normal] + (normal === 2 ? image.height - 1 - row : row) * jump[up];
    for (let column = 0; column < image.width; column++) {
      const voxel = start + column * jump[across];
      const colours = isPale?.[voxel] ? view.paleColours : view.colours;
      image.data.set(colours[levels[voxel] % IN_BODY] ?? BLANK, 4 * inBody.length);
      inBody.push(levels[voxel] >= IN_BODY);
    }
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return { image: canvas, inBody };
}

// Black on white is visible on any colour.
function stroke(pen, dashes) {
  for (const [colour, pattern, width] of [["#fff", [], 3.5], ["#000", dashes, 2]]) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(pattern);
    pen.stroke();
  }
}

function outlineBody(pen, { image, inBody }) {
  const [dx, dy] = [pen.canvas.width / image.width, pen.canvas.height / image.height];
  const face = (x, y, right, down) => {
    pen.moveTo(x * dx, y * dy);
    pen.lineTo((x + right) * dx, (y + down) * dy);
  };
  pen.beginPath();
  inBody.forEach((inside, at) => {
    const [x, y] = [at % image.width, Math.floor(at / image.width)];
    if (x > 0 && inside !== inBody[at - 1]) face(x, y, 0, 1);
    if (y > 0 && inside !== inBody[at - image.width]) face(x, y, 1, 0);
  });
  stroke(pen, []);
}

function outlineHole(pen, normal, position) {
  const square = view.hole ? 1 - ((position - view.hole.centre[normal]) / view.hole.semiAxes[normal]) ** 2 : 0;
  if (square <= 0) return;
  const { width, height } = pen.canvas;
  const length = (axis) => view.box[axis][1] - view.box[axis][0];
  const [x, y] = IN_PLANE[normal].map((axis) => (view.hole.centre[axis] - view.box[axis][0]) / length(axis));
  const [rx, ry] = IN_PLANE[normal].map((axis) => Math.sqrt(square) * Math.abs(view.hole.semiAxes[axis] / length(axis)));
  pen.beginPath();
  pen.ellipse(x * width, (normal === 2 ? 1 - y : y) * height, rx * width, ry * height, 0, 0, 2 * Math.PI);
  stroke(pen, [9, 6]);
}

function draw() {
  const normal = element("normal").selectedIndex;
  const index = Number(element("slice").value);
  const [across, up] = IN_PLANE[normal];
  const position = view.box[normal][0] + (index * view.stride + 0.5) * step(normal);
  element("panels").classList.toggle("wide", view.ratios[normal] < WIDE);
  element("panels").querySelectorAll("canvas").forEach((canvas, panel) => {
    canvas.width = 384;
    canvas.height = Math.round(384 * view.ratios[normal]);
    const pen = canvas.getContext("2d");
    pen.imageSmoothingEnabled = false;
    const slice = cut(view.panels[panel], normal, index);
    pen.drawImage(slice.image, 0, 0, canvas.width, canvas.height);
    outlineBody(pen, slice);
    outlineHole(pen, normal, position);
  });
  const digits = Math.max(0, 1 - Math.floor(Math.log10(Math.abs(step(normal)))));
  element("position").textContent =
    `${index * view.stride + 1} of ${view.shape[normal]}, ${view.names[normal]} = ${position.toFixed(digits).replace("-", "−")}${unit(normal)}`;
  const span = (axis) => `${view.names[axis]} runs from ${number(view.box[axis][0], 7)} to ${number(view.box[axis][1], 7)}${unit(axis)}`;
  element("orientation").textContent =
    `${span(across)}, left to right; ${span(up)}, ${normal === 2 ? "bottom to top" : "top to bottom"}. ` +
    "Values beyond the scale take its end colours." +
    (view.paleMeans ? ` ${view.paleMeans}` : "") +
    (view.hole ? " The dashed line outlines the hole in the coverage." : "") +
    (view.stride > 1 ? ` To keep this page small, it shows one voxel in ${view.stride} along each axis.` : "");
}

function chooseNormal() {
  const normal = element("normal").selectedIndex;
  element("slice").max = kept(normal) - 1;
  element("slice").value = normal === view.normal ? view.index : kept(normal) >> 1;
  element("slice").disabled = kept(normal) === 1;
  draw();
}

function panelFigure(panel) {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const caption = make("figcaption");
  caption.append(make("b", { textContent: panel.name }), ` ${panel.detail} `);
  caption.append(make("span", { textContent: panel.flag, className: "flag" }));
  const figure = make("figure");
  figure.append(make("canvas", { role: "img", ariaLabel: `Slice of ${panel.name}` }), caption);
  return figure;
}

function drawScale() {
  element("scale").width = view.colours.length;
  const colours = new ImageData(new Uint8ClampedArray(view.colours.flat()), view.colours.length);
  element("scale").getContext("2d").putImageData(colours, 0, 0);
  element("scale-label").textContent = `${view.scale.label}:`;
  element("scale-low").textContent = number(view.scale.low, 4);
  element("scale-high").textContent = number(view.scale.high, 4);
}

async function chooseExperiment() {
  const chosen = views[element("experiment").selectedIndex];
  for (const panel of chosen.panels) {
    panel.levels ??= await inflate(panel.voxels);
    if (panel.pale) panel.isPale ??= await inflate(panel.pale);
  }
  if (chosen !== views[element("experiment").selectedIndex]) return; // the reader has moved on
  const first = view === null;
  view = chosen;
  element("panels").replaceChildren(...view.panels.map(panelFigure));
  drawScale();
  view.names.forEach((name, axis) => (element("normal").options[axis].text = name));
  if (!first) return draw(); // all experiments share the grid, so the slice stays
  element("normal").selectedIndex = view.normal;
  element("normal").addEventListener("change", chooseNormal);
  element("slice").addEventListener("input", draw);
  element("slice").addEventListener("change", draw);
  chooseNormal();
}

element("experiment").addEventListener("change", chooseExperiment);
chooseExperiment().catch((error) => {
  element("orientation").textContent = `This browser cannot run the viewer (${error.message}).`;
});
