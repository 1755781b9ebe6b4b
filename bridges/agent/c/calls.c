/* Making calls. One that may block has a thread of its own, and is reported whenever it has ended. */

enum { NEVER, IF_BLOCKING, ALWAYS };
enum { ECHOES = 3, ECHO_MS = 200, NAP_US = 100, MOST_NAPS = 20000, INTERRUPT = SIGUSR1, INTERRUPT_AND_RESTART = SIGUSR2 };

static const int reported_signals[] = {SIGPIPE, SIGURG, SIGIO};
static volatile sig_atomic_t raised[COUNT(reported_signals)];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct call *waiting;
/* Past every descriptor that calls have opened. */
static int fd_limit = FIRST_FD;

static void note_signal(int number) {
  size_t at;
  for (at = 0; at < COUNT(reported_signals); at++)
    if (reported_signals[at] == number) raised[at] = 1;
}

static int shared(int *flag, int sets) {
  int value;
  pthread_mutex_lock(&lock);
  value = *flag |= sets;
  pthread_mutex_unlock(&lock);
  return value;
}

/* Loopback keeps packets in order. So once a datagram has come back, those before it have been dealt with. */
static void await_packets(void) {
  struct pollfd echo = {ECHO_FD, POLLIN, 0};
  char byte = 0;
  int round;
  for (round = 0; round < ECHOES && send(ECHO_FD, &byte, 1, 0) == 1; round++)
    while (recv(ECHO_FD, &byte, 1, 0) < 0 && poll(&echo, 1, ECHO_MS) != 0) continue;
}

/* A new descriptor gets the number that was asked for, so that later calls can be sent before it is known. */
static int renumber(int fd, int into) {
  int moved = fd >= into ? -1 : fcntl(fd, fcntl(fd, F_GETFD) & FD_CLOEXEC ? F_DUPFD_CLOEXEC : F_DUPFD, into);
  if (moved < 0) return fd;
  close(fd);
  return moved;
}

static void make(struct call *call) {
  for (;;) {
    dispatch(call->index, call);
    if (call->result < 0) call->result = -errno;
    if (call->result <= 0 || --call->rounds <= 0) break;
    await_packets();
  }
  if (call->result < 0 || !call->into) return;
  if (!strncmp(dispatch(call->index, NULL), "socketpair ", 11)) {
    int *ends = (int *)call->arguments[3];
    ends[0] = renumber(ends[0], call->into);
    ends[1] = renumber(ends[1], call->into + 1);
  } else call->result = renumber((int)call->result, call->into);
}

static void *make_on_thread(void *argument) {
  struct call *call = argument;
  sigset_t for_main;
  sigemptyset(&for_main);
  sigaddset(&for_main, SIGURG);
  sigaddset(&for_main, SIGIO);
  pthread_sigmask(SIG_BLOCK, &for_main, NULL);
#ifdef __linux__
  call->thread_id = syscall(SYS_gettid);
#endif
  shared(&call->is_entered, 1);
  make(call);
  shared(&call->is_done, 1);
  return NULL;
}

static void name_address(const struct call *call, void *address, size_t length) {
  const struct sockaddr_un *name = address;
  name_port(call, address);
  if (room_at(call, address) >= sizeof *name && name->sun_family == AF_UNIX && !name->sun_path[0]) own_name(name, length, 1);
}

static void report(struct call *call, const char *refusal) {
  struct msghdr *message;
  size_t index;
  int at;
  for (at = 0; !refusal && call->result >= 0 && call->kinds[at]; at++) {
    char kind = call->kinds[at];
    if (kind == 'a' && room_at(call, (void *)call->arguments[at + 1]) == sizeof(socklen_t))
      name_address(call, (void *)call->arguments[at], *(socklen_t *)call->arguments[at + 1]);
    for (index = 0; (kind == 'm' || kind == 'v') && (message = message_of(call, at, index)); index++) {
      name_address(call, message->msg_name, message->msg_namelen);
      /* It may have brought descriptors. */
      if (message->msg_control && message->msg_controllen <= MOST_FDS) fd_limit += (int)(message->msg_controllen / sizeof(int));
    }
  }
  if (fd_limit > MOST_FDS) fd_limit = MOST_FDS;
  if (refusal) say(";n %ld %s", call->id, refusal);
  else say(";e %ld %ld", call->id, call->result), say_changes(call);
  free_call(call);
}

/* Reports the calls that have ended, oldest first, and counts them. */
static int collect(void) {
  struct call **place = &waiting, *call;
  int count = 0;
  while ((call = *place)) {
    if (!shared(&call->is_done, 0)) {
      place = &call->next;
      continue;
    }
    *place = call->next;
    pthread_join(call->thread, NULL);
    report(call, NULL);
    count++;
  }
  return count;
}

/* A number that stays the same while the call's thread sleeps, as well as this system can tell. */
static long long activity(struct call *call) {
  static long long awake;
  if (!shared(&call->is_entered, 0)) return ++awake;
#if defined(__linux__)
  {
    char text[128];
    ssize_t length;
    int fd;
    snprintf(text, sizeof text, "/proc/self/task/%ld/stat", call->thread_id);
    if ((fd = open(text, O_RDONLY)) >= 0) {
      length = read(fd, text, sizeof text - 1);
      close(fd);
      text[length > 0 ? length : 0] = 0;
      if (!strstr(text, ") S ")) return ++awake;
    }
  }
#endif
#if defined(__linux__) || defined(__FreeBSD__) || defined(__NetBSD__) || defined(__OpenBSD__)
  {
    clockid_t clock;
    if (pthread_getcpuclockid(call->thread, &clock) == 0) return microseconds(clock);
  }
#endif
  return 0;
}

/* Returns once the packets have arrived, and each call has ended or sleeps. */
static void settle(void) {
#if defined(__linux__)
  const int quiet_naps = 1;
#elif defined(__FreeBSD__) || defined(__NetBSD__) || defined(__OpenBSD__)
  const int quiet_naps = 2;
#else
  const int quiet_naps = 10;
#endif
  long long before = -1, now;
  int naps, quiet = 0;
  struct call *call;
  await_packets();
  for (naps = 0; waiting && naps < MOST_NAPS; naps++) {
    for (now = 0, call = waiting; call; call = call->next) now += activity(call);
    quiet = now == before ? quiet + 1 : 0;
    before = now;
    if (collect() > 0) await_packets(), before = -1;
    else if (quiet >= quiet_naps) break;
    else nap(NAP_US);
  }
}

static void start(struct call *call) {
  const char *refusal = check_call(call);
  struct call **last = &waiting;
  uid_t own = call->user ? geteuid() : 0;
  if (!refusal && call->user && seteuid(call->user) < 0) refusal = "to be a second user, which takes root";
  if (refusal) {
    report(call, refusal);
    return;
  }
  if (call->into + 2 > fd_limit) fd_limit = call->into + 2;
  /* Even a call that does not block can wait for a lock that a blocked one holds. */
  if (call->wait == IF_BLOCKING && !waiting && fcntl((int)call->arguments[0], F_GETFL) & O_NONBLOCK) call->wait = NEVER;
  if (call->wait == NEVER) {
    make(call);
    if (call->user && seteuid(own) < 0) fail("seteuid");
    report(call, check_new_socket(call));
    return;
  }
  {
    int is_other = call->user != 0;
    while (*last) last = &(*last)->next;
    *last = call;
    if ((errno = pthread_create(&call->thread, NULL, make_on_thread, call))) fail("pthread_create");
    settle();
    if (is_other && seteuid(own) < 0) fail("seteuid");
  }
}

static void interrupt(long id, int restarts) {
  struct call *call;
  for (call = waiting; call; call = call->next)
    if (call->id == id) pthread_kill(call->thread, restarts ? INTERRUPT_AND_RESTART : INTERRUPT);
}

/* Ends every call, and closes every descriptor with a reset, which leaves nothing in TIME_WAIT. */
static void abandon_calls(void) {
  static const struct linger at_once = {1, 0};
  size_t length = reply.length;
  struct call *call;
  int naps, fd;
  for (naps = 0; waiting; naps++) {
    for (call = waiting; call; call = call->next) pthread_kill(call->thread, INTERRUPT);
    nap(NAP_US);
    collect();
    if (naps == MOST_NAPS) errno = EBUSY, fail("a call cannot be interrupted");
  }
  reply.length = length;
  for (fd = FIRST_FD; fd < fd_limit; fd++)
    if (setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once) == 0 || errno != EBADF) close(fd);
  fd_limit = FIRST_FD;
}
