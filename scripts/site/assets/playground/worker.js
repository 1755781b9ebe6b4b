// One script, in two threads. As on the command line, one compares and another runs the scenario, so that a scenario which
// never stops costs only its own run.
import { direct } from './director.js';
import { serve } from './runner.js';

if (self.name === 'runner') serve();
else direct();
