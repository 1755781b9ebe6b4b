/* Sockets as descriptors: copies, children, passing, and paths. */
#include "observe.h"
#include <sys/resource.h>

static int ends[2];
static char data[64];

static void copies_keep_a_socket_open(void) {
  tcp_pair(ends);
  int copy = SHOW(dup(ends[0])), high = SHOW(fcntl(ends[0], F_DUPFD_CLOEXEC, 100));
  SHOW(dup2(ends[0], 50));
  SHOW(fcntl(copy, F_SETFL, O_NONBLOCK));
  SHOW(fcntl(high, F_GETFL));
  SHOW(fcntl(high, F_GETFD));
  close(ends[0]), close(copy), close(high);
  SHOW(write(50, "abc", 3));
  SHOW(read(ends[1], data, sizeof data));
  SHOW(recv(ends[1], data, sizeof data, MSG_DONTWAIT));
  SHOW(dup2(1, 50));
  SHOW(read(ends[1], data, sizeof data));
  SHOW(send(50, "x", 1, 0) < 0 && errno == EBADF);
  close(50), close(ends[1]);
  SHOW(send(50, "x", 1, 0));
}

static void a_busy_descriptor_can_become_another_file(void) {
  int other[2], pipe_ends[2], failures = pipe(pipe_ends);
  tcp_pair(ends), tcp_pair(other);
  int kept = dup(ends[0]);
  for (int i = 0; i < 100; i++) failures += write(ends[0], "x", 1) != 1 || read(ends[1], data, 1) != 1;
  SHOW(failures);
  dup2(other[0], ends[0]);
  SHOW(write(ends[0], "ab", 2)), SHOW(read(other[1], data, 8));
  dup2(pipe_ends[1], ends[0]);
  SHOW(write(ends[0], "abc", 3)), SHOW(read(pipe_ends[0], data, 8));
  close(kept);
  SHOW(read(ends[1], data, 8));
  for (int end = 0; end < 2; end++) close(ends[end]), close(other[end]), close(pipe_ends[end]);
}

static void close_frees_a_port_at_once(void) {
  struct sockaddr_in address;
  int failures = 0, fd = bound(SOCK_STREAM, &address);
  for (int round = 0; round < 200; round++) {
    close(fd);
    fd = socket(AF_INET, SOCK_STREAM, 0);
    failures += bind(fd, (void *)&address, sizeof address) || listen(fd, 1);
  }
  SHOW(failures);
  close(fd);
}

static void exec_keeps_all_but_close_on_exec(void) {
  int closing[2];
  tcp_pair(ends);
  socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, closing);
  pid_t child = fork();
  if (child == 0) {
    dup2(ends[1], 0), dup2(ends[1], 1), close(ends[0]);
    execlp("tr", "tr", "a-z", "A-Z", NULL);
  }
  close(ends[1]), close(closing[1]);
  SHOW(read(closing[0], data, 1));
  SHOW(write(ends[0], "shout", 5));
  SHOW(shutdown(ends[0], SHUT_WR));
  SHOW(recv(ends[0], data, sizeof data, MSG_WAITALL));
  SHOW(memcmp(data, "SHOUT", 5));
  SHOW(status_of(child));
  close(ends[0]), close(closing[0]);
}

static void a_killed_reader_takes_nothing_with_it(void) {
  tcp_pair(ends);
  pid_t child = fork();
  if (child == 0) _exit(read(ends[1], data, 1));
  await_call(child, SYS_read);
  kill(child, SIGKILL);
  SHOW(status_of(child));
  SHOW(write(ends[0], "x", 1));
  SHOW(read(ends[1], data, 1));

  if ((child = fork()) == 0) _exit(read(ends[1], data, 1));
  close(ends[1]);
  await_call(child, SYS_read);
  kill(child, SIGKILL);
  SHOW(status_of(child));
  SHOW(recv(ends[0], data, 1, MSG_DONTWAIT));
  close(ends[0]);
}

static void *echo(void *argument) {
  int fd = (long)argument, value;
  while (recv(fd, &value, sizeof value, MSG_WAITALL) == sizeof value) send(fd, &value, sizeof value, 0);
  close(fd);
  return NULL;
}

static void threads_wait_side_by_side(void) {
  enum { THREADS = 40 };
  pthread_t threads[THREADS];
  int fds[THREADS], sum = 0, value;
  for (int i = 0; i < THREADS; i++) {
    tcp_pair(ends);
    fds[i] = ends[0];
    pthread_create(&threads[i], NULL, echo, (void *)(long)ends[1]);
  }
  for (int i = 0; i < THREADS; i++) send(fds[i], &i, sizeof i, 0);
  for (int i = 0; i < THREADS; i++) sum += recv(fds[i], &value, sizeof value, 0) == sizeof value && value == i;
  for (int i = 0; i < THREADS; i++) close(fds[i]), pthread_join(threads[i], NULL);
  SHOW(sum);
}

static long pass(int channel, const int *fds, int count) {
  char control[256] = {0};
  struct iovec byte = {"x", 1};
  struct msghdr message = {NULL, 0, &byte, 1, control, CMSG_SPACE(count * sizeof *fds), 0};
  *CMSG_FIRSTHDR(&message) = (struct cmsghdr){CMSG_LEN(count * sizeof *fds), SOL_SOCKET, SCM_RIGHTS};
  memcpy(CMSG_DATA(CMSG_FIRSTHDR(&message)), fds, count * sizeof *fds);
  return sendmsg(channel, &message, 0);
}

static int take(int channel, int *fds, size_t room, int flags) {
  char control[256];
  struct iovec byte = {data, 1};
  struct msghdr message = {NULL, 0, &byte, 1, control, room, 0};
  SHOW(recvmsg(channel, &message, flags));
  SHOW(message.msg_flags);
  SHOW(message.msg_controllen);
  struct cmsghdr *header = CMSG_FIRSTHDR(&message);
  if (!header) return 0;
  memcpy(fds, CMSG_DATA(header), header->cmsg_len - CMSG_LEN(0));
  return (header->cmsg_len - CMSG_LEN(0)) / sizeof *fds;
}

static void descriptors_pass_between_processes(void) {
  int channel[2], pipe_ends[2], got[4], file = open("passed", O_RDWR | O_CREAT | O_TRUNC, 0600);
  socketpair(AF_UNIX, SOCK_STREAM, 0, channel);
  pid_t child = fork();
  if (child == 0) {
    tcp_pair(ends);
    if (pipe(pipe_ends) || write(pipe_ends[1], "pipe", 4) < 0 || write(ends[0], "tcp", 3) < 0) abort();
    if (write(file, "file", 4) < 0) abort();
    _exit(pass(channel[1], (int[]){ends[1], pipe_ends[0], file}, 3) != 1);
  }
  close(file);
  SHOW(status_of(child));
  SHOW(take(channel[0], got, 256, MSG_CMSG_CLOEXEC));
  SHOW(read(got[0], data, sizeof data));
  SHOW(read(got[0], data, sizeof data));
  SHOW(read(got[1], data, sizeof data));
  SHOW(lseek(got[2], 0, SEEK_CUR));
  for (int i = 0; i < 3; i++) SHOW(fcntl(got[i], F_GETFD)), close(got[i]);

  SHOW(pass(channel[1], (int[]){999}, 1));
  /* What does not fit, or is never read, is closed. */
  if (pipe(pipe_ends)) abort();
  SHOW(pass(channel[1], (int[]){0, pipe_ends[1]}, 2));
  SHOW(pass(channel[1], &pipe_ends[1], 1));
  close(pipe_ends[1]);
  SHOW(take(channel[0], got, CMSG_LEN(sizeof(int)), 0));
  close(got[0]);
  SHOW(events_of(pipe_ends[0], POLLIN, 0));
  close(channel[0]), close(channel[1]);
  SHOW(read(pipe_ends[0], data, 1));
  close(pipe_ends[0]);
}

static void a_passed_socket_is_the_same_file(void) {
  int channel[2], copy;
  struct stat first, second;
  socketpair(AF_UNIX, SOCK_DGRAM, 0, channel);
  tcp_pair(ends);
  pass(channel[0], ends, 1);
  take(channel[1], &copy, 256, 0);
  fcntl(ends[0], F_SETFL, O_NONBLOCK);
  SHOW(fcntl(copy, F_GETFL));
  fstat(ends[0], &first), fstat(copy, &second);
  SHOW(S_ISSOCK(first.st_mode) && S_ISSOCK(second.st_mode));
  close(ends[0]);
  SHOW(events_of(ends[1], POLLIN, 0));
  close(copy);
  SHOW(events_of(ends[1], POLLIN, 5000));
  close(ends[1]), close(channel[0]), close(channel[1]);
}

static int reach(const char *path) {
  struct sockaddr_un address = {AF_UNIX};
  strcpy(address.sun_path, path);
  int fd = socket(AF_UNIX, SOCK_STREAM, 0), result = connect(fd, (void *)&address, sizeof address), error = errno;
  close(fd);
  errno = error;
  return result;
}

static void paths_are_in_the_file_system(void) {
  struct sockaddr_un address = {AF_UNIX, "name"};
  struct stat status;
  struct ucred peer;
  socklen_t length = sizeof address;
  int listener = socket(AF_UNIX, SOCK_STREAM, 0), other = socket(AF_UNIX, SOCK_STREAM, 0);
  SHOW(mkdir("folder", 0700) || chdir("folder"));
  umask(027);
  SHOW(bind(listener, (void *)&address, length));
  SHOW(stat("name", &status));
  SHOW(status.st_mode);
  SHOW(bind(other, (void *)&address, length));
  SHOW(reach("name"));
  SHOW(listen(listener, 8));
  SHOW(chdir("..") || symlink("folder/name", "link"));
  SHOW(reach("name"));
  SHOW(reach("folder/name"));
  SHOW(reach("link"));
  SHOW(reach("passed"));
  SHOW(reach("passed/name"));
  SHOW(rename("folder/name", "moved"));
  SHOW(reach("moved"));
  SHOW(getsockname(listener, (void *)&address, &length));
  SHOW(length);
  int accepted = accept(listener, NULL, NULL);
  SHOW(getsockopt(accepted, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}));
  SHOW(peer.pid == getpid() && peer.uid == geteuid() && peer.gid == getegid());
  SHOW(unlink("moved"));
  SHOW(reach("moved"));
  /* The next file may get the inode number that has just been freed. */
  SHOW(mknod("stale", S_IFSOCK | 0600, 0));
  SHOW(reach("stale"));
  SHOW(bind(other, (void *)&(struct sockaddr_un){AF_UNIX, "\xff\xfe"}, sizeof address));
  SHOW(access("\xff\xfe", F_OK));
  close(listener), close(other), close(accepted);
}

static void descriptors_run_out(void) {
  struct sockaddr_in address;
  struct rlimit limit;
  int listener = bound(SOCK_STREAM, &address), client = dial(&address), last = -1, fd;
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = 16;
  setrlimit(RLIMIT_NOFILE, &limit);
  while ((fd = socket(AF_INET, SOCK_DGRAM, 0)) >= 0) last = fd;
  SHOW(fd);
  SHOW(last);
  SHOW(accept(listener, NULL, NULL));
  close(last);
  SHOW(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
  SHOW(accept(listener, NULL, NULL));
  close(client);
}

int main(void) {
  CASE(copies_keep_a_socket_open);
  CASE(a_busy_descriptor_can_become_another_file);
  CASE(close_frees_a_port_at_once);
  CASE(exec_keeps_all_but_close_on_exec);
  CASE(a_killed_reader_takes_nothing_with_it);
  CASE(threads_wait_side_by_side);
  CASE(descriptors_pass_between_processes);
  CASE(a_passed_socket_is_the_same_file);
  CASE(paths_are_in_the_file_system);
  CASE(descriptors_run_out);
}
