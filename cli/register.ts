/**
 * `node --import polysock/register` puts all of Node's sockets and name look-ups on a host of the platform that
 * `POLYSOCK_PERSONALITY` names. It exports nothing.
 * @module polysock/register
 */
import { UsageError } from '../core/base/errors.js';
import { standardError } from '../porting/node/streams.js';
import { printable } from '../porting/text.js';

const USAGE_ERROR = 2;
const name = process.env.POLYSOCK_PERSONALITY?.trim() || undefined;

// Some runners start their workers without the flags that they were given.
const flag = `--import=${import.meta.url}`;
const options = process.env.NODE_OPTIONS ?? '';
if (!options.includes(flag)) process.env.NODE_OPTIONS = `${options} ${flag}`.trim();

try {
  if (name?.toLowerCase() === 'native') process.env.POLYSOCK_PLATFORM = 'native';
  else await (await import('./register-host.js')).registerHost(name);
} catch (error) {
  if (!(error instanceof UsageError)) throw error;
  standardError.write(`polysock: ${printable(error.message)}\n`);
  process.exit(USAGE_ERROR);
}
