// The thread in which users' scenarios run.
import { UsageError } from '../core/errors.js';
import { serveScenarios } from '../porting/node/serve.js';

serveScenarios(async () => {
  // NATIVE: replace this by the import of the function that opens a stage on the real kernel.
  throw new UsageError('This build cannot run scenarios on the real kernel.');
});
