// Requests to the monitor.

/** @typedef {Record<string, string | string[] | number | undefined>} Parameters Empty ones are left out, and a list repeats its name. */

/** @param {Parameters} parameters @returns {string} */
export function query(parameters) {
  const given = Object.entries(parameters).flatMap(([name, value]) => [value].flat().map((one) => [name, one])).filter(([, value]) => value !== undefined && value !== "");
  return given.length === 0 ? "" : `?${new URLSearchParams(given.map(([name, value]) => [String(name), String(value)]))}`;
}

/** An address with credentials in it cannot be fetched from, so they are left to the browser.
 * @param {string} path @returns {string} */
export const address = (path) => new URL(path, location.origin + location.pathname).href;

/** A failure is thrown with the monitor's own words, and with the HTTP `status`.
 * @param {string} method @param {string} path @param {object | string} [body] Text is sent as it is.
 * @returns {Promise<any>} */
export async function send(method, path, body) {
  const response = await fetch(address(path), { method, ...(body && { body: typeof body === "string" ? body : JSON.stringify(body), headers: { "content-type": "application/json" } }) });
  const text = await response.text();
  const answer = response.headers.get("content-type")?.includes("json") && text ? JSON.parse(text) : null;
  if (!response.ok) throw Object.assign(new Error(answer?.error ?? `the answer was ${response.status}`), { status: response.status });
  return answer;
}

/** @param {string} path @param {Parameters} [parameters] @returns {Promise<any>} */
export const get = (path, parameters = {}) => send("GET", path + query(parameters));

/** @param {string} id @returns {Promise<any>} */
export const getObject = (id) => get(`v1/objects/${encodeURIComponent(id)}`);

/** @type {Promise<any> | undefined} */
let map;

/** The zones, the places and the backdrop, which never change. @returns {Promise<any>} */
export const getMap = () => (map ??= get("v1/map").catch((error) => {
  map = undefined;
  throw error;
}));

/** The latest answer of `/v1/status`, which is there before any view is built. @type {any} */
export const status = {};

/** @returns {boolean} */
export const isLive = () => status.mode !== "view";

/** Wraps a request so that an answer is dropped, as undefined, if a later request has been made since.
 * @returns {<T>(request: Promise<T>) => Promise<T | undefined>} */
export function latestOnly() {
  let latest = 0;
  return async (request) => {
    const mine = ++latest;
    await request.catch(() => {});
    return mine === latest ? request : undefined;
  };
}
