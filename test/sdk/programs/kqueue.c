/* kqueue as event loops use it. */
#define _GNU_SOURCE
#include "report.h"

#include <sys/event.h>

#ifndef NOTE_EXITSTATUS
#define NOTE_EXITSTATUS 0
#endif

enum { NOW = 0, SOON = 10000 };
static int kq = -1;
static volatile sig_atomic_t handled;

static void renew(void) {
  close(kq);
  kq = kqueue();
}

static int change(uintptr_t ident, int filter, int flags, unsigned fflags, intptr_t data) {
  struct kevent event;
  EV_SET(&event, ident, filter, flags, fflags, data, NULL);
  return kevent(kq, &event, 1, NULL, 0, NULL);
}

static int wait_for(struct kevent *events, int room, int ms) {
  return kevent(kq, NULL, 0, events, room, &(struct timespec){ms / 1000, ms % 1000 * 1000000L});
}

static void print(const struct kevent *event, int with_data) {
  const char *names[] = {"", "read", "write", "", "", "proc", "signal", "timer"};
  printf(" %s", event->filter == EVFILT_USER ? "user" : names[-event->filter]);
  if (event->flags & EV_EOF) printf("+eof");
  if (event->flags & EV_CLEAR) printf("+clear");
  if (event->flags & EV_ONESHOT) printf("+oneshot");
  if (event->flags & EV_ERROR) printf("+error=%s", error_name(event->data));
  else if (with_data) printf(" data=%ld", (long)event->data);
  if (event->fflags && event->filter >= EVFILT_WRITE) printf(" fflags=%s", error_name(event->fflags));
  else if (event->fflags) printf(" fflags=%#x", event->fflags);
}

static void show(const char *label, int ms, int with_data) {
  struct kevent events[8];
  int count = wait_for(events, COUNT(events), ms);
  printf("%s:", label);
  if (count <= 0) printf(" %s", count ? error_name(errno) : "nothing");
  for (int index = 0; index < count; index++) print(&events[index], with_data);
  printf("\n");
}

static void look(const char *label, int ms) { show(label, ms, 1); }
static void on_signal(int number) { handled += number > 0; }

static void arguments(void) {
  struct kevent events[3];
  renew();
  tell("close-on-exec", fcntl(kq, F_GETFD));
  say("bad kqueue", kevent(-1, NULL, 0, NULL, 0, NULL));
  say("negative changes", kevent(kq, events, -1, NULL, 0, NULL));
  say("negative room", wait_for(events, -1, NOW));
  say("bad timeout, no room", kevent(kq, NULL, 0, NULL, 0, &(struct timespec){0, 2000000000}));
  say("bad timeout", kevent(kq, NULL, 0, events, 1, &(struct timespec){-1, 0}));
  say("bad list", kevent(kq, (struct kevent *)8, 1, NULL, 0, NULL));
  say("filter 0", change(0, 0, EV_ADD, 0, 0));
  say("unknown filter", change(0, -99, EV_ADD, 0, 0));
  say("add and delete", change(1, EVFILT_USER, EV_ADD | EV_DELETE, 0, 0));
  say("delete what is not there", change(2, EVFILT_TIMER, EV_DELETE, 0, 0));
  say("getsockname", getsockname(kq, (struct sockaddr *)events, &(socklen_t){16}));

  /* One array serves for both lists. */
  EV_SET(&events[0], -1, EVFILT_READ, EV_ADD, 0, 0, NULL);
  EV_SET(&events[1], UINTPTR_MAX - 0x1234567890abcdef, EVFILT_USER, EV_ADD | EV_RECEIPT, 0, 0, (void *)UINTPTR_MAX);
  int count = kevent(kq, events, 2, events, 3, NULL);
  printf("receipts: %d %s %ld, %s %jx %jx\n", count, error_name(events[0].data), (long)events[0].ident,
         error_name(events[1].data), (uintmax_t)events[1].ident, (uintmax_t)(uintptr_t)events[1].udata);
}

static void sockets(void) {
  struct sockaddr_in address;
  char buffer[8];
  int ends[2], listener = listen_anywhere(&address);
  renew();
  change(listener, EVFILT_READ, EV_ADD, 0, 0);
  look("idle listener", NOW);
  ends[0] = socket(AF_INET, SOCK_STREAM, 0);
  connect(ends[0], (struct sockaddr *)&address, sizeof address);
  look("listener", SOON);
  ends[1] = accept(listener, NULL, NULL);
  close(listener);

  change(ends[1], EVFILT_READ, EV_ADD, 0, 0);
  write(ends[0], "abc", 3);
  look("data", SOON);
  look("data again", NOW);
  tell("poll of the kqueue", poll(&(struct pollfd){kq, POLLIN, 0}, 1, 0));
  int copy = dup(ends[1]);
  close(ends[1]);
  tell("poll after close", poll(&(struct pollfd){kq, POLLIN, 0}, 1, 0));
  look("closed, with a copy open", NOW);
  say("delete after close", change(ends[1], EVFILT_READ, EV_DELETE, 0, 0));

  change(copy, EVFILT_READ, EV_ADD, 0, 0);
  dup2(copy, ends[1]);
  close(copy);
  dup2(ends[1], copy);
  close(ends[1]);
  look("closed and put back", NOW);
  change(copy, EVFILT_READ, EV_ADD | EV_CLEAR, 0, 0);
  look("edge", NOW);
  look("edge again", NOW);
  read(copy, buffer, 1);
  shutdown(ends[0], SHUT_WR);
  look("end of file", SOON);

  renew();
  change(ends[0], EVFILT_WRITE, EV_ADD | EV_DISPATCH, 0, 0);
  show("writable", NOW, 0);
  show("dispatched", NOW, 0);
  close(copy);
  close(ends[0]);

  tcp_pair(ends);
  change(ends[0], EVFILT_READ, EV_ADD, 0, 0);
  setsockopt(ends[1], SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
  close(ends[1]);
  look("reset", SOON);
  close(ends[0]);
}

static void pipes(void) {
  static char block[4096];
  int ends[2];
  renew();
  pipe(ends);
  change(ends[0], EVFILT_READ, EV_ADD | EV_CLEAR, 0, 0);
  look("empty pipe", NOW);
  write(ends[1], "ab", 2);
  look("pipe", NOW);
  look("pipe, no news", NOW);
  write(ends[1], "c", 1);
  look("pipe, more", NOW);
  close(ends[1]);
  look("pipe without a writer", NOW);
  close(ends[0]);

  pipe(ends);
  write(ends[1], "a", 1);
  look("another pipe under that number", NOW);
  fcntl(ends[1], F_SETFL, O_NONBLOCK);
  fcntl(ends[0], F_SETFL, O_NONBLOCK);
  change(ends[1], EVFILT_WRITE, EV_ADD, 0, 0);
  show("room", NOW, 0);
  while (write(ends[1], block, sizeof block) > 0 || write(ends[1], block, 1) > 0) continue;
  show("full", NOW, 0);
  while (read(ends[0], block, sizeof block) > 0) continue;
  show("drained", NOW, 0);
  close(ends[0]);
  show("pipe without a reader", NOW, 0);
  renew();
  say("adding one without a reader", change(ends[1], EVFILT_WRITE, EV_ADD, 0, 0));
  close(ends[1]);

  /* A registration keeps nothing open. */
  pipe(ends);
  change(ends[1], EVFILT_WRITE, EV_ADD, 0, 0);
  close(ends[1]);
  tell("read after a watched writer closed", read(ends[0], block, 1));
  close(ends[0]);
}

static void terminals_and_files(void) {
  char line[8];
  int master = posix_openpt(O_RDWR | O_NOCTTY);
  grantpt(master);
  unlockpt(master);
  int terminal = open(ptsname(master), O_RDWR | O_NOCTTY);
  renew();
  change(terminal, EVFILT_READ, EV_ADD, 0, 0);
  write(master, "ab", 2);
  look("half a line", 50);
  write(master, "c\n", 2);
  look("a line", SOON);
  read(terminal, line, sizeof line);
  close(master);
  show("hang-up", SOON, 0);
  close(terminal);

  int file = file_with("abcde", 5);
  change(file, EVFILT_READ, EV_ADD, 0, 0);
  read(file, line, 2);
  look("file", NOW);
  read(file, line, 3);
  look("file at its end", NOW);
  pwrite(file, "f", 1, 5);
  look("file that grew", SOON);
  close(file);
}

static void timers(void) {
  struct kevent event;
  renew();
  change(1, EVFILT_TIMER, EV_ADD | EV_ONESHOT, 0, 20);
  show("one-shot timer", SOON, 0);
  say("deleting it afterwards", change(1, EVFILT_TIMER, EV_DELETE, 0, 0));
  change(1, EVFILT_TIMER, EV_ADD, NOTE_USECONDS, 10000);
  usleep(100000);
  tell("missed periods are counted", wait_for(&event, 1, NOW) == 1 && event.data > 2);
  change(1, EVFILT_TIMER, EV_ADD, NOTE_SECONDS, 1000);
  look("added again", 30);
  change(1, EVFILT_TIMER, EV_ENABLE, 0, 1);
  show("enabled with a new period", 100, 0);
  renew();
  change(1, EVFILT_TIMER, EV_ADD, 0, 0);
  show("period 0", SOON, 0);
  show("period 0, later", 100, 0);
  renew();
  say("negative period", change(2, EVFILT_TIMER, EV_ADD, 0, -1));
  say("unknown timer flag", change(3, EVFILT_TIMER, EV_ADD, 0x1000, 100000));
  renew();
  change(1, EVFILT_TIMER, EV_ADD, 0, 100000);
  say("added again with two units", change(1, EVFILT_TIMER, EV_ADD, NOTE_SECONDS | NOTE_USECONDS, 1));
  look("after that", NOW);
  renew();
#ifdef NOTE_ABSTIME
  change(1, EVFILT_TIMER, EV_ADD, NOTE_ABSTIME | NOTE_SECONDS, 1);
#else
  change(1, EVFILT_TIMER, EV_ADD, NOTE_ABSOLUTE | NOTE_SECONDS, 1);
#endif
  look("a moment in the past", SOON);
  look("that moment again", NOW);
}

static void *trigger(void *unused) {
  usleep(20000);
  change(1, EVFILT_USER, 0, NOTE_TRIGGER | NOTE_FFCOPY | 5, 9);
  return unused;
}

static void *add_pipe(void *ends) {
  usleep(20000);
  change(((int *)ends)[0], EVFILT_READ, EV_ADD, 0, 0);
  return NULL;
}

static void user_events(void) {
  pthread_t thread;
  int ends[2];
  renew();
  change(1, EVFILT_USER, EV_ADD | EV_CLEAR, 0, 0);
  pthread_create(&thread, NULL, trigger, NULL);
  look("triggered by a thread", SOON);
  pthread_join(thread, NULL);
  look("cleared", NOW);
  change(1, EVFILT_USER, EV_CLEAR, NOTE_TRIGGER, 0);
  look("triggered with EV_CLEAR", NOW);
  change(2, EVFILT_USER, EV_ADD | EV_CLEAR, NOTE_TRIGGER, 0);
  look("triggered as it is added", NOW);
  change(3, EVFILT_USER, EV_ADD | EV_ONESHOT, 0, 0);
  change(3, EVFILT_USER, 0, NOTE_TRIGGER | NOTE_FFOR | 6, 7);
  look("one-shot user event", NOW);

  pipe(ends);
  pthread_create(&thread, NULL, add_pipe, ends);
  pthread_join(thread, NULL);
  write(ends[1], "a", 1);
  look("added by a thread that has ended", SOON);
  close_both(ends);
}

static pid_t signal_soon(int number) {
  pid_t parent = getpid(), child = fork();
  if (child) return child;
  usleep(100000);
  _exit(kill(parent, number));
}

static void signals(void) {
  sigset_t set;
  renew();
  signal(SIGUSR1, SIG_IGN);
  change(SIGUSR1, EVFILT_SIGNAL, EV_ADD, 0, 0);
  for (int round = 0; round < 3; round++) kill(getpid(), SIGUSR1);
  look("ignored signals", NOW);
  look("ignored signals, no news", NOW);
  raise(SIGUSR1);
  look("raise", NOW);
  pid_t child = signal_soon(SIGUSR1);
  look("ignored signal during a wait", SOON);
  waitpid(child, NULL, 0);
  look("counted once", 20);

  sigaction(SIGUSR2, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_RESTART}, NULL);
  /* One that comes before the wait has begun does not end it, so they keep coming. */
  for (child = fork(); child == 0; usleep(20000)) kill(getppid(), SIGUSR2);
  look("caught signal that is not watched", SOON);
  kill(child, SIGKILL);
  waitpid(child, NULL, 0);
  handled = 0;
  change(SIGUSR2, EVFILT_SIGNAL, EV_ADD, 0, 0);
  child = signal_soon(SIGUSR2);
  look("caught signal", SOON);
  waitpid(child, NULL, 0);
  tell("handled", handled);

  sigemptyset(&set);
  sigaddset(&set, SIGUSR2);
  sigaddset(&set, SIGCHLD);
  sigprocmask(SIG_BLOCK, &set, NULL);
  change(SIGCHLD, EVFILT_SIGNAL, EV_ADD, 0, 0);
  for (int round = 0; round < 2; round++) {
    kill(getpid(), SIGUSR2);
    look(round ? "blocked signal again" : "blocked signal", NOW);
    if ((child = fork()) == 0) _exit(0);
    look(round ? "blocked SIGCHLD again" : "blocked SIGCHLD", SOON);
    waitpid(child, NULL, 0);
  }
  sigprocmask(SIG_UNBLOCK, &set, NULL);
  tell("handled once unblocked", handled > 1);
  look("not counted again", 20);
}

static void processes(void) {
  int gate[2], status;
  renew();
  pipe(gate);
  pid_t child = fork();
  if (child == 0) _exit(read(gate[0], &status, 1) + 2);
  change(child, EVFILT_PROC, EV_ADD, NOTE_EXIT, 0);
  look("child that runs", NOW);
  write(gate[1], "a", 1);
  look("child that exits", SOON);
  say("adding a zombie", change(child, EVFILT_PROC, EV_ADD, NOTE_EXIT, 0));
  look("zombie", NOW);
  waitpid(child, &status, 0);
  say("adding one that is reaped", change(child, EVFILT_PROC, EV_ADD, NOTE_EXIT, 0));

  if ((child = fork()) == 0) _exit(pause());
  change(child, EVFILT_PROC, EV_ADD, NOTE_EXIT | NOTE_EXITSTATUS, 0);
  kill(child, SIGKILL);
  look("child that is killed", SOON);
  waitpid(child, &status, 0);

  change(gate[0], EVFILT_READ, EV_ADD, 0, 0);
  int copy = dup(kq);
  if ((child = fork()) == 0) {
    say("kqueue in a child", fcntl(kq, F_GETFD));
    say("its copy in a child", fcntl(copy, F_GETFD));
    close(gate[0]);
    _exit(write(gate[1], "a", 1));
  }
  waitpid(child, &status, 0);
  look("after a child closed its descriptor", NOW);
}

/* The changes of a call are made once, though a stop comes while it waits. */
static void stops(void) {
  struct kevent events[2];
  int status;
  pid_t child = fork();
  if (child == 0) {
    kq = kqueue();
    change(1, EVFILT_USER, EV_ADD, 0, 0);
    EV_SET(&events[0], 1, EVFILT_USER, EV_DELETE, 0, 0, NULL);
    EV_SET(&events[1], 1, EVFILT_TIMER, EV_ADD | EV_ONESHOT, 0, 300, NULL);
    _exit(kevent(kq, events, 2, events, 2, NULL) == 1 && events[0].filter == EVFILT_TIMER);
  }
  usleep(100000);
  kill(child, SIGSTOP);
  usleep(50000);
  kill(child, SIGCONT);
  waitpid(child, &status, 0);
  tell("wait across a stop", WEXITSTATUS(status));
}

int main(void) {
  setvbuf(stdout, NULL, _IOLBF, 0);
  arguments();
  sockets();
  pipes();
  terminals_and_files();
  timers();
  user_events();
  signals();
  processes();
  stops();
  return 0;
}
