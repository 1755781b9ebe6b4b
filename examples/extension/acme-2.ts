import { definePersonality } from 'polysock';
import acme1 from './acme-1.js';

export default definePersonality({ name: 'acme-2', releaseOf: acme1, quirks: { 'rdm-undelivered': 'nothing' } });
