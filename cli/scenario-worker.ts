// The thread in which users' scenarios run.
import { serveScenarios } from '../porting/node/serve.js';

serveScenarios(async () => (await import('../bridges/native/index.js')).nativeStage);
