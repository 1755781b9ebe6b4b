import { allFrom } from '../shared/common/tables.js';
import { measured } from './sources.js';

export const EPOLL_ANSWERS = allFrom(measured, {
  'epoll-interest-owner': 'file',
  'epoll-order': 'as-ready',
  'epoll-ctl-unknown': 'EINVAL',
  'epoll-ctl-loop': 'ELOOP',
  'epoll-exclusive': 'restricted',
  'epoll-write-normal': 'as-asked',
  'epoll-nested-edges': true,
  'epoll-wait-restarts': false,
});
