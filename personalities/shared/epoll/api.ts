/** `struct epoll_event`. */
export interface EpollEvent<Data = unknown> {
  /** EPOLLIN and its kin. */
  events: number;
  /** Any value. It comes back with each event. */
  data: Data;
}
