import { join } from 'node:path';
import { ROOT } from '../support/cli.js';

export const program = (name) => join(ROOT, 'test/sdk/programs', name);
