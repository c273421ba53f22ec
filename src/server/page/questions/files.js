// The files that the user picks. An address cannot hold one, so it names a copy that lasts as long as the browser's tab.

const PREFIX = "file:";
/** The monitor takes no larger a request. */
const MOST_BYTES = 4 << 20;

/** @param {string} key @returns {string} */
export const fileName = (key) => key.slice(key.indexOf("/") + 1);

/** @param {File} file @returns {Promise<string>} the key that the route holds */
export async function keepFile(file) {
  if (file.size > MOST_BYTES) throw new Error("it is larger than 4 MiB, so ask with alibi who --place");
  // Unlike `file.text()`, a reader follows the byte-order mark of UTF-16.
  const text = await new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result), onerror: () => reject(reader.error) });
    reader.readAsText(file);
  });
  const key = `${file.lastModified.toString(36)}-${file.size}/${file.name}`;
  try {
    sessionStorage.setItem(PREFIX + key, text);
  } catch {
    // The storage is full, and the earlier files make room.
    for (const other of Object.keys(sessionStorage)) if (other.startsWith(PREFIX)) sessionStorage.removeItem(other);
    sessionStorage.setItem(PREFIX + key, text);
  }
  return key;
}

/** @param {string} key @returns {string} */
export function keptFile(key) {
  const text = sessionStorage.getItem(PREFIX + key);
  if (text === null) throw new Error(`this tab does not hold the file ${fileName(key)}, so choose it again`);
  return text;
}
