import { citing } from '../../core/base/evidence.js';

export const manual = citing('manual', "NetCon Programmer's Reference,");
export const AS_BSD = 'the manual is silent; as in the XNS code of 4.3BSD';
export const AS_IPX = 'the manual is silent; the dynamic socket numbers of IPX';
