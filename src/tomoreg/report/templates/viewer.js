"use strict";
const views = JSON.parse(document.getElementById("views").textContent);
const element = (id) => document.getElementById(id);
const IN_BODY = 128; // added to a voxel's level
const BLANK = [255, 255, 255, 255];
const IN_PLANE = [[1, 2], [0, 2], [0, 1]]; // the axes across and up the page, for each normal
const WIDE = 0.6; // below this ratio of height to width, a section needs twice the room
const ALL = "all methods";
const slices = []; // the index along each axis, which stays when the reader turns to another
let view = null;
let shown = []; // the panels on the page

const number = (value, digits) => String(Number(value.toPrecision(digits))).replace("-", "−");
const unit = (axis) => (view.units[axis] ? ` ${view.units[axis]}` : "");
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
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
  const canvas = make("canvas", { width: image.width, height: image.height });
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

// Round values between an axis's ends, about `count` of them.
function ticks([first, last], count) {
  const [low, high] = [Math.min(first, last), Math.max(first, last)];
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const apart = power * [1, 2, 5, 10].find((factor) => factor * power >= (high - low) / count);
  const start = Math.ceil(low / apart - 1e-9);
  return Array.from({ length: Math.floor(high / apart + 1e-9) - start + 1 }, (_, k) => (start + k) * apart);
}

function drawAxes(plot, normal) {
  const marks = IN_PLANE[normal].flatMap((axis, side) => {
    const [first, last] = view.box[axis];
    const kind = side ? "up" : "across";
    const room = side ? plot.clientHeight / 28 : plot.clientWidth / (30 + 7 * number(last, 7).length);
    const labels = ticks(view.box[axis], Math.min(8, Math.max(2.5, room))).map((value) => {
      const share = (value - first) / (last - first);
      const mark = make("span", { className: kind, textContent: number(value, 9) });
      mark.style[side ? "top" : "left"] = `${100 * (side && normal === 2 ? 1 - share : share)}%`;
      return mark;
    });
    const name = view.names[axis] + (view.units[axis] ? ` (${view.units[axis]})` : "");
    return [...labels, make("span", { className: `${kind}-name`, textContent: name })];
  });
  plot.replaceChildren(plot.firstChild, ...marks);
}

function draw() {
  const normal = element("normal").selectedIndex;
  const index = (slices[normal] = Number(element("slice").value));
  const position = view.box[normal][0] + (index * view.stride + 0.5) * step(normal);
  element("panels").classList.toggle("wide", view.ratios[normal] < WIDE);
  element("panels").querySelectorAll("canvas").forEach((canvas, panel) => {
    canvas.width = 512;
    canvas.height = Math.round(512 * view.ratios[normal]);
    const pen = canvas.getContext("2d");
    pen.imageSmoothingEnabled = false;
    const slice = cut(shown[panel], normal, index);
    pen.drawImage(slice.image, 0, 0, canvas.width, canvas.height);
    outlineBody(pen, slice);
    outlineHole(pen, normal, position);
  });
  element("panels").querySelectorAll(".plot").forEach((plot) => drawAxes(plot, normal));
  const digits = Math.max(0, 1 - Math.floor(Math.log10(Math.abs(step(normal)))));
  element("position").textContent =
    `${index * view.stride + 1} of ${view.shape[normal]}, ${view.names[normal]} = ${position.toFixed(digits).replace("-", "−")}${unit(normal)}`;
  element("printed").textContent = view.title + (view.shape[normal] > 1 ? `: slice ${element("position").textContent}` : "");
  element("orientation").textContent =
    "Values beyond the scale take its end colours." +
    (view.paleMeans ? ` ${view.paleMeans}` : "") +
    (view.hole ? " The dashed line outlines the hole in the coverage." : "") +
    (view.stride > 1 ? ` To keep this page small, it shows one cell in ${view.stride} along each axis.` : "");
}

function chooseNormal() {
  const normal = element("normal").selectedIndex;
  element("slice").max = kept(normal) - 1;
  element("slice").value = slices[normal] ?? kept(normal) >> 1;
  draw();
}

function panelFigure(panel) {
  const caption = make("figcaption");
  caption.append(make("b", { textContent: panel.name }), ` ${panel.detail} `);
  caption.append(make("span", { textContent: panel.flag, className: "flag" }));
  const plot = make("div", { className: "plot" });
  plot.append(make("canvas", { role: "img", ariaLabel: `Slice of ${panel.name}` }));
  const figure = make("figure");
  figure.append(caption, plot);
  return figure;
}

const methodPanels = () => view.panels.slice(view.hasTruth ? 1 : 0);

// The reader's choice stays, if this experiment has that method.
function listMethods() {
  const names = methodPanels().map((panel) => panel.name);
  for (const [id, options] of [["first", [ALL, ...names]], ["second", names]]) {
    const before = element(id).value;
    element(id).replaceChildren(...options.map((name) => new Option(name, name)));
    element(id).value = options.includes(before) ? before : options[id === "first" ? 0 : options.length - 1];
  }
  element("first").parentElement.hidden = names.length < 2;
}

function chooseMethods() {
  const showsAll = element("first").selectedIndex === 0;
  const two = new Set([element("first").selectedIndex - 1, element("second").selectedIndex]);
  const methods = showsAll ? methodPanels() : [...two].map((index) => methodPanels()[index]);
  shown = [...view.panels.slice(0, view.hasTruth ? 1 : 0), ...methods];
  element("second").parentElement.hidden = showsAll;
  element("panels").classList.toggle("few", shown.length <= 3);
  element("panels").replaceChildren(...shown.map(panelFigure));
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
  listMethods();
  chooseMethods();
  drawScale();
  view.names.forEach((name, axis) => (element("normal").options[axis].text = name));
  if (!first) return draw(); // all experiments share the grid, so the slice stays
  slices[view.normal] = view.index;
  element("normal").selectedIndex = view.normal;
  document.querySelectorAll(".of-volume").forEach((control) => (control.hidden = view.shape.includes(1)));
  element("normal").addEventListener("change", chooseNormal);
  element("slice").addEventListener("input", draw);
  element("slice").addEventListener("change", draw);
  for (const id of ["first", "second"]) {
    element(id).addEventListener("change", () => {
      chooseMethods();
      draw();
    });
  }
  chooseNormal();
}

element("experiment").addEventListener("change", chooseExperiment);
chooseExperiment().catch((error) => {
  element("orientation").textContent = `This browser cannot run the viewer (${error.message}).`;
});
