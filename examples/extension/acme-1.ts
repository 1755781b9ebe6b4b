import { definePersonality } from 'polysock';
import { rdm } from './rdm.js';

export default definePersonality({
  name: 'acme-1',
  extends: 'freebsd',
  extensions: [rdm],
  quirks: { 'rdm-undelivered': 'ETIMEDOUT' },
});
