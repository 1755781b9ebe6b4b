// Where a scenario is kept: in this browser, or in a link. Neither reaches a server.
const KEY = 'polysock playground 1';
const LONGEST_SHARED_BYTES = 2 ** 20;

/** A browser may refuse to store anything. @returns whether it did */
export function saveDraft(draft) {
  try {
    localStorage.setItem(KEY, JSON.stringify(draft));
    return true;
  } catch {
    return false;
  }
}

export function loadDraft() {
  try {
    return JSON.parse(localStorage.getItem(KEY)) ?? {};
  } catch {
    return {};
  }
}

/** The part of a link after `#`. The name of the first field is the format's version. */
export async function fragmentOf(text, platforms) {
  const packed = new Blob([text]).stream().pipeThrough(new CompressionStream('deflate'));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
  return `v1=${base64.replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '')}&as=${platforms.join()}`;
}

/** Undefined if the link holds no scenario. */
export async function readFragment(fragment) {
  const fields = new URLSearchParams(fragment.slice(1));
  if (![...fields.keys()].some((name) => /^v\d+$/.test(name))) return undefined;
  if (!fields.has('v1')) throw new Error('This link was made by a newer playground.');
  const pieces = [];
  let size = 0;
  try {
    const bytes = Uint8Array.from(atob(fields.get('v1').replaceAll('-', '+').replaceAll('_', '/')), (each) =>
      each.charCodeAt(0),
    );
    const reader = new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate')).getReader();
    for (let piece; size <= LONGEST_SHARED_BYTES && (piece = (await reader.read()).value); size += piece.length)
      pieces.push(piece);
  } catch (cause) {
    throw new Error('This link is damaged or cut short.', { cause });
  }
  if (size > LONGEST_SHARED_BYTES) throw new Error('The scenario in this link is larger than 1 MiB.');
  return { text: await new Blob(pieces).text(), platforms: fields.get('as')?.split(',') };
}
