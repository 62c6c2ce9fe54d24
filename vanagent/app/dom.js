// Builds elements. Text only ever becomes a text node, so no name or note can be markup.

// `h("p.note", {id: "x"}, "text", child)`. A child that is false, null or empty is left out.
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...rest.flat(Infinity).filter(Boolean));
  return element;
}

// Changes the elements that are there, where it can: replacing one would swallow a tap on it.
export function fill(parent, ...children) {
  patchChildren(parent, h("div", children));
}

function patchChildren(parent, fresh) {
  const wanted = [...fresh.childNodes];
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (node instanceof Element) patch(old, node);
    else if (old.data !== node.data) old.data = node.data;
  });
}

function patch(old, fresh) {
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  old.onclick = fresh.onclick;
  patchChildren(old, fresh);
}

const ICONS = {
  stop: "M8 2h8l6 6v8l-6 6H8l-6-6V8zM8.5 8.5l7 7M15.5 8.5l-7 7",
  tick: "M12 2a10 10 0 1 0 .01 0zM7 12.5l3.5 3.5L17 9",
  warning: "M12 3L2 21h20zM12 10v5M12 18v.1",
  box: "M3 7l9-4 9 4v10l-9 4-9-4zM3 7l9 4 9-4M12 11v10",
  arrow: "M12 3l8 18-8-5-8 5z",
  unlinked: "M12 2a10 10 0 1 0 .01 0zM5 5l14 14",
  thermometer: "M10 14V5a2 2 0 0 1 4 0v9a4 4 0 1 1-4 0zM12 10v7",
  lock: "M5 11h14v10H5zM8 11V7a4 4 0 0 1 8 0v4",
  question: "M12 2l10 10-10 10L2 12zM9.8 10a2.2 2.2 0 1 1 3.3 1.9c-.7.4-1.1.8-1.1 1.6M12 16.4v.1",
  lamp: "M12 7a5 5 0 1 0 .01 0zM12 1v3M12 20v3M1 12h3M20 12h3",
};

export function icon(name) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  const path = document.createElementNS(svg.namespaceURI, "path");
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", ICONS[name]);
  svg.append(path);
  return svg;
}

export function section(title, items) {
  return items.length > 0 && h("section", h("h2", title), h("ul", items));
}

export const sleep = (ms) => new Promise((done) => setTimeout(done, ms));

// The app still works in a browser that refuses storage.
export const stored = {
  get(name) {
    try {
      return JSON.parse(localStorage.getItem(`vanagent.${name}`));
    } catch {
      return null;
    }
  },
  set(name, value) {
    try {
      localStorage.setItem(`vanagent.${name}`, JSON.stringify(value));
    } catch {}
  },
};
