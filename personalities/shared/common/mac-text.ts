import type { MacAddress } from '../../../core/wire/ethernet.js';

export const MAC_TEXT = /^[\da-f]{2}(:[\da-f]{2}){5}$/i;

/** Such as `02:00:00:00:00:01`. */
export function formatMac(mac: MacAddress): string {
  return mac
    .toString(16)
    .padStart(12, '0')
    .replace(/..(?!$)/g, '$&:');
}

/** Reads text that matches `MAC_TEXT`. */
export function parseMac(text: string): MacAddress {
  return parseInt(text.replaceAll(':', ''), 16);
}
