// Making elements. Strings only ever become text nodes, so nothing from the server is read as HTML.

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

const ICON_PATHS = {
  back: "M14.5 5.5 8 12l6.5 6.5",
  box: "M4 8V4h4m8 0h4v4m0 8v4h-4m-8 0H4v-4m5-7h6v6H9z",
  camera: "M4 6h10a1 1 0 0 1 1 1v10a1 1 0 0 1-1 1H4a1 1 0 0 1-1-1V7a1 1 0 0 1 1-1zm11 4.5L21 7v10l-6-3.5",
  close: "M6 6l12 12M18 6 6 18",
  cut: "M4 4l16 16M8.5 15.5a5 5 0 0 1 5.5-1M5 12a10 10 0 0 1 4-2.5m5-.3a10 10 0 0 1 5 2.8M12 19h.01",
  download: "M12 4v11m-4.5-4.5L12 15l4.5-4.5M5 19.5h14",
  expand: "M4 9V4h5m6 0h5v5m0 6v5h-5m-6 0H4v-5",
  leave: "M10 4H5v16h5m5-12 4 4-4 4m4-4H9.5",
  minus: "M5 12h14",
  pause: "M8.5 5.5v13m7-13v13",
  play: "M7.5 5v14l11-7z",
  plus: "M5 12h14m-7-7v14",
  rewind: "M4.5 4v5h5M5 9a7.7 7.7 0 1 1-.5 5",
  scissors: "M9 6.5a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0zm0 11a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0zM8.5 8 20 18M8.5 16 20 6",
  sliders: "M4 8h9m4 0h3M4 16h3m4 0h9M17 8a2 2 0 1 1-4 0 2 2 0 0 1 4 0zm-6 8a2 2 0 1 1-4 0 2 2 0 0 1 4 0z",
  theme: "M20 14.2A8.2 8.2 0 1 1 9.8 4a6.6 6.6 0 0 0 10.2 10.2z",
  unseen: "M4 4l16 16M9.5 6.3C15 5 19 8 21 12a13 13 0 0 1-2 3m-4.5 2.7C9 19 5 16 3 12a12 12 0 0 1 3.5-4.3",
};

/** `html("a.tile", { href }, ...children)`. An attribute named `on…` is a listener. */
export function html(selector, attributes, ...children) {
  return build((tag) => document.createElement(tag), selector, attributes, children);
}

export function svg(selector, attributes, ...children) {
  return build((tag) => document.createElementNS(SVG_NAMESPACE, tag), selector, attributes, children);
}

export function icon(name) {
  return svg("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": true }, svg("path", { d: ICON_PATHS[name] }));
}

/** A square button that shows only an icon; a link if `attributes` has an `href`. */
export function iconButton(name, label, attributes) {
  const tag = attributes.href ? "a" : "button";
  return html(`${tag}.button.square`, { title: label, "aria-label": label, ...attributes }, icon(name));
}

/** Leaves equal text alone, so that a selection lasts and a screen reader stays quiet. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Writes a quiet line, or one that stands out. */
export function setOutcome(element, text, isProblem = false) {
  setText(element, text);
  element.classList.toggle("problem", isProblem);
}

/** Shows a bitmap, and gives the canvas's parent its shape. */
export function paint(canvas, bitmap) {
  const { width, height } = bitmap;
  if (width !== canvas.width || height !== canvas.height) {
    Object.assign(canvas, { width, height });
    canvas.parentElement.style.setProperty("--shape", (width / height).toFixed(2));
  }
  canvas.getContext("bitmaprenderer").transferFromImageBitmap(bitmap);
}

function build(create, selector, attributes, children) {
  const [tag, ...classes] = selector.split(".");
  const element = create(tag);
  if (classes.length) element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value);
  }
  element.append(...children.filter(Boolean));
  return element;
}
