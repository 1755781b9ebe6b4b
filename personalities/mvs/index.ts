import { lazily } from '../../core/base/lazily.js';
import { buildPersonality } from '../../core/personality/build.js';
import { withLibrary } from '../shared/library/index.js';
import { abi } from './abi.js';
import { limits, quirks } from './answers.js';
import { errors } from './errors.js';
import { socketLibrary } from './extension.js';
import { ioctls } from './ioctls.js';
import { notes } from './notes.js';
import { options } from './options.js';
import { buildSettings } from './sockcfg.js';

export type { MvsConstant } from './abi.js';
export type { MvsHost, MvsProcess } from './api.js';

/** The socket library of Cisco IOS for S/390. */
export const mvs = lazily(() =>
  buildPersonality(
    withLibrary({
      name: 'mvs',
      description: 'The socket library of Cisco IOS for S/390',
      notes,
      abi,
      limits,
      quirks,
      options,
      ioctls,
      errors,
      settings: buildSettings,
      lacks: ['fork', 'dup', 'dup2', 'socketpair', 'accept4', 'poll'],
      extensions: [socketLibrary],
    }),
  ),
);
