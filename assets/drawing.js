// What the page's own drawings share. Each draws a scene: plain data from components/figures.
// That takes a few milliseconds, where Plotly takes fifty.

import { byId, html } from "./dom.js";

/** @typedef {[number, number]} Span */
/** @typedef {{ bdata: string }} Packed Float32 values in base 64, from `packed` in components/figures/style.py. */
/** @typedef {ReturnType<typeof linearScale>} Scale */

/** The attributes that outline text, so that it can be read over a curve. */
export const HALO = { stroke: "white", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke" };
const PICTURE_SCALE = 3;

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/**
 * The values from `low` to `high`, laid over `length` pixels.
 * @param {number} low
 * @param {number} high
 * @param {number} length
 */
export function linearScale(low, high, length) {
  return {
    low,
    high,
    length,
    /** @param {number} value */
    px: (value) => ((value - low) / (high - low)) * length,
    /** @param {number} px */
    at: (px) => low + (px / length) * (high - low),
  };
}

/**
 * The multiples of `step` from `low` to `high`.
 * @param {number} step
 * @param {number} low
 * @param {number} high
 */
export function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.max(Math.floor(high / step) - first + 1, 0) }, (_, i) => (first + i) * step);
}

/**
 * A step for ticks: 1, 2 or 5 times a power of ten.
 * @param {number} least
 */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/**
 * As m:ss or h:mm:ss, like qtlag.phrases.clock.
 * @param {number} seconds
 */
export function clock(seconds) {
  const whole = Math.max(Math.round(seconds), 0);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const [mm, ss] = [minutes, whole % 60].map((count) => String(count).padStart(2, "0"));
  return hours ? `${hours}:${mm}:${ss}` : `${minutes}:${ss}`;
}

/** @param {number} seconds */
export const milliseconds = (seconds) => `${Math.round(1e3 * seconds)} ms`;

/** @param {number | string} number */
export const withMinusSign = (number) => String(number).replace("-", "−");

/** @param {Packed} packed */
export function unpack({ bdata }) {
  if (Uint8Array.fromBase64) return new Float32Array(Uint8Array.fromBase64(bdata).buffer);
  const text = atob(bdata); // browsers from before 2025
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i += 1) bytes[i] = text.charCodeAt(i);
  return new Float32Array(bytes.buffer);
}

/**
 * An SVG path through samples, with a gap at each missing one.
 * @param {Float32Array} samples
 * @param {(index: number) => number} x
 * @param {(sample: number) => number} y
 */
export function tracePath(samples, x, y) {
  let path = "";
  samples.forEach((sample, i) => {
    if (!Number.isFinite(sample)) return;
    // In tenths of a pixel, since whole numbers are far quicker to write than decimals.
    path += `${Number.isFinite(samples[i - 1]) ? "L" : "M"}${Math.round(10 * x(i))}e-1 ${Math.round(10 * y(sample))}e-1`;
  });
  return path;
}

/**
 * Downloads a drawing as a PNG.
 * @param {SVGSVGElement} drawing
 * @param {string} name
 */
export async function savePicture(drawing, name) {
  // Away from the page, it needs its own copy of the font and of the colours' definitions.
  const copy = /** @type {SVGSVGElement} */ (drawing.cloneNode(true));
  copy.setAttribute("font-family", getComputedStyle(document.body).fontFamily);
  copy.prepend(byId("palette").cloneNode(true));
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`;
  await image.decode();
  const canvas = html("canvas", { width: PICTURE_SCALE * image.width, height: PICTURE_SCALE * image.height });
  canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
  html("a", { href: canvas.toDataURL(), download: `${name}.png` }).click();
}
