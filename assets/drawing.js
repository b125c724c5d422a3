// What the page's own drawings share. Each draws a scene: plain data that the server sends.
// That costs a few milliseconds, where Plotly takes fifty.
"use strict";

(() => {
  // Text is always added as text, so a lead's name cannot become markup.
  function filled(node, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children.flat(Infinity).filter(Boolean));
    return node;
  }
  window.qtlag.html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
  window.qtlag.svg = (tag, attributes = {}, ...children) =>
    filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

  // The values from `low` to `high`, laid over `length` pixels.
  window.qtlag.scale = (low, high, length) => ({
    low,
    high,
    length,
    px: (value) => ((value - low) / (high - low)) * length,
    at: (px) => low + (px / length) * (high - low),
  });

  window.qtlag.multiples = (step, low, high) => {
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.max(Math.floor(high / step) - first + 1, 0) }, (_, i) => (first + i) * step);
  };

  // As qtlag.phrases.clock writes it.
  window.qtlag.clock = (seconds) => {
    const whole = Math.max(Math.round(seconds), 0);
    const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
    const two = (count) => String(count).padStart(2, "0");
    return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
  };

  // The counterpart of components.figures.style.packed.
  window.qtlag.unpacked = ({ bdata }) => {
    if (Uint8Array.fromBase64) return new Float32Array(Uint8Array.fromBase64(bdata).buffer);
    const text = atob(bdata);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i += 1) bytes[i] = text.charCodeAt(i);
    return new Float32Array(bytes.buffer);
  };

  // An SVG path through samples, with a gap at each missing one.
  window.qtlag.path = (values, x, y) => {
    const tenths = (px) => `${Math.round(10 * px)}e-1`; // whole numbers are far quicker to write
    let path = "";
    values.forEach((value, i) => {
      const joined = i > 0 && Number.isFinite(values[i - 1]);
      if (Number.isFinite(value)) path += `${joined ? "L" : "M"}${tenths(x(i))} ${tenths(y(value))}`;
    });
    return path;
  };

  window.qtlag.savePicture = async (drawing, filename) => {
    const copy = drawing.cloneNode(true);
    copy.setAttribute("font-family", getComputedStyle(document.body).fontFamily);
    const image = new Image();
    image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`;
    await image.decode();
    const canvas = window.qtlag.html("canvas", { width: 3 * image.width, height: 3 * image.height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    window.qtlag.html("a", { href: canvas.toDataURL(), download: `${filename}.png` }).click();
  };
})();
