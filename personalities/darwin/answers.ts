import type { QuirkTable } from '../../core/personality/build.js';
import { callAnswers } from './call-answers.js';
import { datagramAnswers } from './datagram-answers.js';
import { groupAnswers } from './group-answers.js';
import { inetAnswers } from './inet-answers.js';
import { unracedAnswers } from './races.js';
import { reference } from './sources.js';
import { streamAnswers } from './stream-answers.js';
import { unixAnswers } from './unix-answers.js';

const kpi = {
  'kpi-accept-flags': reference('inherits-callback', 'sock_accept'),
  'kpi-upcall-directions': reference('both', 'sock_upcall'),
  'kpi-mbuf-vectors': reference('ignored', 'sock_sendmbuf, sock_receivembuf'),
  'kpi-gettype-protocol': reference('as-given', 'sock_gettype'),
  'kpi-setpriv': reference('as-root', 'sock_setpriv'),
};

export const quirks: QuirkTable = {
  ...groupAnswers,
  ...unracedAnswers,
  ...kpi,
  ...callAnswers,
  ...inetAnswers,
  ...datagramAnswers,
  ...unixAnswers,
  ...streamAnswers,
};
