// Times, lengths and places in words. All times are UTC.

import { status } from "./api.js";

/** @typedef {string | number} Time RFC 3339, or milliseconds since the Unix epoch. */
/** @typedef {[number, number]} Point East and north: degrees, or metres in a planar feed. */
/** @typedef {{start: Time, end: Time}} Span */

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** @param {Time} time @returns {number} */
export const millis = (time) => new Date(time).getTime();

/** @param {Time} time @returns {string} */
export const stamp = (time) => new Date(time).toISOString().slice(0, 19).replace("T", " ");

/** @param {Time} time @returns {string} */
export const day = (time) => `${new Date(time).getUTCDate()} ${MONTHS[new Date(time).getUTCMonth()]}`;

/** @param {Time} time @returns {string} */
export const clock = (time) => stamp(time).slice(11, 16);

/** The day is left out if it is that of `after`. @param {Time} time @param {Time} [after] @returns {string} */
export const moment = (time, after) =>
  after !== undefined && stamp(time).slice(0, 10) === stamp(after).slice(0, 10) ? clock(time) : `${day(time)} ${clock(time)}`;

/** @param {Span} span @param {Time} [after] as for `moment` @returns {string} */
export const period = ({ start, end }, after) => `${moment(start, after)} to ${moment(end, start)}`;

/** @param {Span} span @returns {number} */
export const seconds = ({ start, end }) => (millis(end) - millis(start)) / 1000;

/** @param {number} seconds @returns {string} */
export function lasting(seconds) {
  const [minutes, hours] = [Math.round(seconds / 60), Math.round(seconds / 3600)];
  if (seconds < 120) return `${Math.round(seconds)}\u00a0s`;
  if (minutes < 60) return `${minutes}\u00a0min`;
  if (hours < 48) return `${Math.floor(minutes / 60)}\u00a0h${minutes % 60 ? `\u00a0${minutes % 60}\u00a0min` : ""}`;
  return `${Math.floor(hours / 24)}\u00a0days${hours % 24 ? ` ${hours % 24}\u00a0h` : ""}`;
}

/** @param {Span} span @returns {string} */
export const duration = (span) => lasting(seconds(span));

/** @param {number} number @returns {string} */
export const count = (number) => number.toLocaleString("en");

/** @param {number} number @param {string} noun @returns {string} */
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

/** @param {number} metres @returns {string} */
export const length = (metres) =>
  metres < 1000 ? `${Math.round(metres)} m` : `${count(Number((metres / 1000).toFixed(metres < 100_000 ? 1 : 0)))} km`;

/** @param {number} metresPerSecond @returns {string} */
export const speed = (metresPerSecond) => `${metresPerSecond.toFixed(1)} m/s (${((metresPerSecond * 3600) / 1852).toFixed(1)} kn)`;

/** @param {any} place a fix or a witness @returns {Point} */
export const pointOf = (place) => ("lon" in place ? [place.lon, place.lat] : [place.x, place.y]);

/** @param {number} value @param {number} axis 0 for east and 1 for north @param {number} decimals @returns {string} */
export function coordinate(value, axis, decimals) {
  if (status.planar) return `${"xy"[axis]} ${count(Number(value.toFixed(decimals)) + 0)} m`;
  const degrees = axis === 0 ? value - 360 * Math.round(value / 360) : value;
  const size = Math.abs(degrees).toFixed(decimals);
  return Number(size) % 180 === 0 ? `${size}°` : `${size}°\u00a0${["EW", "NS"][axis][Number(degrees < 0)]}`;
}

/** @param {Point} point @returns {string} */
export const place = (point) => (status.planar ? [0, 1] : [1, 0]).map((axis) => coordinate(point[axis], axis, status.planar ? 0 : 4)).join(", ");
