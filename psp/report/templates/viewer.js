// A backbone viewer on a plain canvas: a smooth tube through the CA atoms, painted from back to front.
// Its data come from psp/report/scene.py. Lengths are in Å; x points right, y up, and z at the reader.
"use strict";

const X = 0;
const Y = 1;
const Z = 2;

const SEGMENTS_PER_RESIDUE = 6;
const TANGENT_SCALE = 0.7; // Catmull-Rom splines have 0.5; more makes the turns of a helix rounder
const TUBE_RADII = [0.62, 0.55, 0.25]; // for helix, strand and loop
const NATIVE_RADIUS = 0.15;
const OUTLINE_WIDTH = 0.07;
const MARGIN = 2;

const NATIVE_COLOUR = "#8a939f";
const OUTLINE_COLOUR = "#1c2430";
const BACKGROUND_COLOUR = "#f5f7fa"; // the canvas's, in style.css

// Far segments fade into the background. These are shares of the background in their colour.
const HAZE_AT_CENTRE = 0.3;
const HAZE_PER_MODEL_RADIUS = 0.45;
const MOST_HAZE = 0.65;

const LEAST_PIXEL_RATIO = 2; // drawing finer than the screen smooths the edges
const DRAG_PIXELS_PER_RADIAN = 100;
const SCROLL_PIXELS_PER_ZOOM = 800; // scrolling this far zooms by a factor of e
const LEAST_ZOOM = 0.4;
const MOST_ZOOM = 8;

const scene = JSON.parse(document.getElementById("scene").textContent);
const canvas = document.getElementById("viewer");
const buttons = [...document.querySelectorAll("#models button")];
const modelRadius = Math.max(...scene.models[0].ca.map((point) => Math.hypot(...point))) + MARGIN;

const view = {
  model: scene.models[0],
  zoom: 1,
  axes: [[1, 0, 0], [0, 1, 0], [0, 0, 1]], // the screen's x, y and z, in the scene's frame
  lastDrag: null, // the latest pointer event, while the model is held
};

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

function onScreen(point) {
  return view.axes.map((axis) => axis[X] * point[X] + axis[Y] * point[Y] + axis[Z] * point[Z]);
}

// The point at share t of the way from residue i to the next, on a cubic Hermite spline.
function splinePoint(ca, i, t) {
  const start = ca[i];
  const end = ca[i + 1];
  const before = ca[i - 1] ?? start;
  const after = ca[i + 2] ?? end;

  return [X, Y, Z].map((k) => {
    const step = end[k] - start[k];
    const startTangent = TANGENT_SCALE * (end[k] - before[k]);
    const endTangent = TANGENT_SCALE * (after[k] - start[k]);
    const quadratic = 3 * step - 2 * startTangent - endTangent;
    const cubic = startTangent + endTangent - 2 * step;
    return start[k] + startTangent * t + quadratic * t ** 2 + cubic * t ** 3;
  });
}

// The straight pieces of a tube, which has gaps where residues are null. styleOf gives a residue's colour and radius.
function tubeSegments(ca, styleOf) {
  const segments = [];
  for (let i = 0; i + 1 < ca.length; i++) {
    if (!ca[i] || !ca[i + 1]) continue;
    for (let k = 0; k < SEGMENTS_PER_RESIDUE; k++) {
      const nearestResidue = k < SEGMENTS_PER_RESIDUE / 2 ? i : i + 1;
      segments.push({
        from: onScreen(splinePoint(ca, i, k / SEGMENTS_PER_RESIDUE)),
        to: onScreen(splinePoint(ca, i, (k + 1) / SEGMENTS_PER_RESIDUE)),
        ...styleOf(nearestResidue),
      });
    }
  }
  return segments;
}

function paintSegment(context, { from, to, colour, radius }) {
  const haze = clamp(HAZE_AT_CENTRE - (HAZE_PER_MODEL_RADIUS * from[Z]) / modelRadius, 0, MOST_HAZE);
  const line = new Path2D(`M${from[X]} ${from[Y]}L${to[X]} ${to[Y]}`);

  function stroke(ink, halfWidth, cap) {
    context.strokeStyle = `color-mix(in srgb, ${ink}, ${BACKGROUND_COLOUR} ${100 * haze}%)`;
    context.lineWidth = 2 * halfWidth;
    context.lineCap = cap;
    context.stroke(line);
  }

  stroke(OUTLINE_COLOUR, radius + OUTLINE_WIDTH, "butt"); // a round end would cut across the neighbouring segment
  stroke(colour, radius, "round");
}

function draw() {
  const pixelRatio = Math.max(window.devicePixelRatio, LEAST_PIXEL_RATIO);
  const { clientWidth, clientHeight } = canvas;
  canvas.width = clientWidth * pixelRatio; // this also clears it
  canvas.height = clientHeight * pixelRatio;

  const context = canvas.getContext("2d");
  const pixelsPerAngstrom = (view.zoom * canvas.height) / (2 * modelRadius);
  context.setTransform(pixelsPerAngstrom, 0, 0, -pixelsPerAngstrom, canvas.width / 2, canvas.height / 2);

  const { ca, colours, secondary, native } = view.model;
  const segments = [
    ...tubeSegments(ca, (i) => ({ colour: colours[i], radius: TUBE_RADII[secondary[i]] })),
    ...tubeSegments(native ?? [], () => ({ colour: NATIVE_COLOUR, radius: NATIVE_RADIUS })),
  ];
  segments.sort((a, b) => a.from[Z] - b.from[Z]);
  for (const segment of segments) {
    paintSegment(context, segment);
  }
}

// Turn the view in the plane of two of the screen's axes.
function turn(first, second, angle) {
  const a = view.axes[first];
  const b = view.axes[second];
  const cos = Math.cos(angle);
  const sin = Math.sin(angle);
  view.axes[first] = [X, Y, Z].map((k) => cos * a[k] + sin * b[k]);
  view.axes[second] = [X, Y, Z].map((k) => cos * b[k] - sin * a[k]);
}

function drag(event) {
  if (!view.lastDrag) return;
  turn(X, Z, (event.clientX - view.lastDrag.clientX) / DRAG_PIXELS_PER_RADIAN);
  turn(Z, Y, (event.clientY - view.lastDrag.clientY) / DRAG_PIXELS_PER_RADIAN);
  view.lastDrag = event;
  draw();
}

function zoom(event) {
  event.preventDefault();
  view.zoom = clamp(view.zoom * Math.exp(-event.deltaY / SCROLL_PIXELS_PER_ZOOM), LEAST_ZOOM, MOST_ZOOM);
  draw();
}

function showModel(index) {
  view.model = scene.models[index];
  buttons.forEach((button, k) => button.setAttribute("aria-pressed", k === index));
  draw();
}

canvas.addEventListener("pointerdown", (event) => { view.lastDrag = event; });
window.addEventListener("pointerup", () => { view.lastDrag = null; });
window.addEventListener("pointermove", drag);
canvas.addEventListener("wheel", zoom, { passive: false });
buttons.forEach((button, index) => button.addEventListener("click", () => showModel(index)));
new ResizeObserver(draw).observe(canvas); // in a frame, the canvas may get its size after this script has run
draw();
