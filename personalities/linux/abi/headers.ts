import { Headers } from '../../../core/abi/c/headers.js';
import { LINUX_DECLARATIONS } from './declarations.js';
import { LINUX_ABI } from './index.js';

/** For code that deals with the real kernel. Unlike a personality's `abi.headers`, it is typed with Linux's own names. */
export const linuxHeaders = new Headers(LINUX_ABI.layout, LINUX_DECLARATIONS);
