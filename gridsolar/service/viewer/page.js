// What the viewer needs of the browser: elements, requests, and the view that the address keeps.

export const $ = (id) => document.getElementById(id);

// What is shown, such as the store, the variable and the time. It comes from the part of the address behind the #.
export const view = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

// Change the view, and keep it in the address. A key that is set to undefined is left out.
export function remember(changes) {
  Object.assign(view, changes);
  const kept = Object.entries(view).filter(([, value]) => value !== undefined);
  history.replaceState(null, "", `#${new URLSearchParams(kept)}`);
}

export function say(message) {
  $("message").textContent = message;
}

// The same function, but a failure becomes a message on the page.
export function guarded(work) {
  return async (...given) => {
    try {
      await work(...given);
    } catch (error) {
      say(error.message);
    }
  };
}

const newestRequests = {};

// The JSON at an address, or null if a later request of the same kind has overtaken this one.
export async function ask(kind, address) {
  const request = Symbol(kind);
  newestRequests[kind] = request;
  // The page's own address may hold a name and a password, which fetch refuses.
  const base = location.origin + location.pathname;
  const answer = await fetch(new URL(address, base));
  const body = await answer.json();
  if (newestRequests[kind] !== request) return null;
  if (!answer.ok) throw new Error(body.detail);
  return body;
}

// Fill a menu with [value, text] pairs. Return the chosen value, which is the first if `wanted` is not among them.
export function fillMenu(select, options, wanted) {
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  const values = options.map(([value]) => value);
  select.value = values.includes(wanted) ? wanted : values[0];
  return select.value;
}

// Names come from users' files, so they are only ever set as text, and never as HTML.
export function span(text) {
  const element = document.createElement("span");
  element.textContent = text;
  return element;
}
