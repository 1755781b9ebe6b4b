/* Calls, commands and sizes that few programs use. */
#include "observe.h"
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/xattr.h>

static int ends[2];
static char data[256];

static void vector_flags(void) {
  struct iovec out = {"hello", 5}, in = {data, 5};
  tcp_pair(ends);
  for (int flag = 1; flag < 0x400; flag <<= 1) {
    if (SHOW(pwritev2(ends[0], &out, 1, -1, flag)) > 0) events_of(ends[1], POLLIN, -1), SHOW(preadv2(ends[1], &in, 1, -1, flag));
  }
  SHOW(preadv2(ends[1], &in, 1, -1, RWF_NOWAIT));
  SHOW(pwritev2(ends[0], &out, 1, 0, 0));
  SHOW(pwritev2(ends[0], &out, 1, 0xffffffffL, 0));
  SHOW(pwritev2(ends[0], &out, 1, -2, 0));
}

static void attributes(void) {
  int kinds[][2] = {{AF_INET, SOCK_STREAM}, {AF_INET, SOCK_DGRAM},  {AF_INET6, SOCK_STREAM},  {AF_INET6, SOCK_DGRAM},
                    {AF_UNIX, SOCK_STREAM}, {AF_UNIX, SOCK_DGRAM}, {AF_UNIX, SOCK_SEQPACKET}};
  for (unsigned i = 0; i < sizeof kinds / sizeof *kinds; i++) {
    show(data, fgetxattr(socket(kinds[i][0], kinds[i][1], 0), "system.sockprotoname", data, sizeof data));
  }
  SHOW(fgetxattr(ends[0], "system.sockprotoname", NULL, 0));
  SHOW(fgetxattr(ends[0], "system.sockprotoname", data, 2));
  SHOW(fgetxattr(ends[0], "user.x", data, 2));
  SHOW(fcntl(ends[0], F_SETFL, O_APPEND | O_NONBLOCK | O_SYNC)), SHOW(fcntl(ends[0], F_GETFL));
  SHOW(fcntl(ends[0], F_SETFL, O_DIRECT)), SHOW(fcntl(ends[0], F_GETFL));
  SHOW(prctl(PR_SET_DUMPABLE, 0)), SHOW(prctl(PR_GET_DUMPABLE)), SHOW(send(ends[0], "x", 1, 0));
  SHOW(prctl(PR_SET_DUMPABLE, 1));
}

static void requests(void) {
  struct sockaddr_in address;
  struct ifreq interface = {.ifr_name = "lo"};
  struct timeval coarse;
  struct timespec fine;
  int udp = bound(SOCK_DGRAM, &address);
  SHOW(ioctl(udp, SIOCGSTAMPNS, &fine));
  sendto(udp, "x", 1, 0, (void *)&address, sizeof address), recv(udp, data, 1, 0);
  SHOW(ioctl(udp, SIOCGSTAMP, &coarse)), SHOW(ioctl(udp, SIOCGSTAMPNS, &fine));
  SHOW(coarse.tv_sec == fine.tv_sec && coarse.tv_usec == fine.tv_nsec / 1000 && labs(time(NULL) - fine.tv_sec) < 60);
  SHOW(ioctl(udp, SIOCGSTAMPNS_NEW, data)), SHOW(memcmp(data, &fine, sizeof fine));
  SHOW(ioctl(udp, SIOCGIFINDEX, &interface)), SHOW(interface.ifr_ifindex);
  SHOW(ioctl(udp, SIOCGIFADDR, &interface)), SHOW(ntohl(((struct sockaddr_in *)&interface.ifr_addr)->sin_addr.s_addr));
}

static void groups(void) {
  struct group_req request = {.gr_interface = 1};
  struct sockaddr_in address, *group = (void *)&request.gr_group;
  int udp = bound(SOCK_DGRAM, &address);
  *group = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr.s_addr = inet_addr("239.1.2.3")};
  for (int again = 0; again < 2; again++) SHOW(setsockopt(udp, IPPROTO_IP, MCAST_JOIN_GROUP, &request, sizeof request));
  for (int again = 0; again < 2; again++) SHOW(setsockopt(udp, IPPROTO_IP, MCAST_LEAVE_GROUP, &request, sizeof request));
}

static volatile siginfo_t last;
static volatile pid_t taker;

static void keep_info(int number, siginfo_t *info, void *context) {
  last = *info, taker = gettid();
}

static void show_signal(void) {
  while (!last.si_signo) usleep(1000);
  SHOW(last.si_signo - SIGRTMIN), SHOW(last.si_code), SHOW(last.si_band), SHOW(last.si_fd == ends[1]);
  last.si_signo = 0;
}

static void *own_and_receive(void *unused) {
  struct f_owner_ex owner = {F_OWNER_TID, gettid()};
  SHOW(fcntl(ends[1], F_SETOWN_EX, &owner));
  SHOW(fcntl(ends[1], F_GETOWN_EX, &owner)), SHOW(owner.type), SHOW(owner.pid == gettid());
  send(ends[0], "x", 1, 0), show_signal(), SHOW(taker == gettid());
  return unused;
}

static void chosen_signals(void) {
  pthread_t thread;
  sigaction(SIGRTMIN, &(struct sigaction){.sa_sigaction = keep_info, .sa_flags = SA_SIGINFO | SA_RESTART}, NULL);
  tcp_pair(ends);
  SHOW(fcntl(ends[1], F_SETSIG, 65));
  SHOW(fcntl(ends[1], F_SETSIG, SIGRTMIN)), SHOW(fcntl(ends[1], F_GETSIG) - SIGRTMIN);
  fcntl(ends[1], F_SETOWN, getpid()), fcntl(ends[1], F_SETFL, O_ASYNC);
  send(ends[0], "x", 1, 0), show_signal();
  pthread_create(&thread, NULL, own_and_receive, NULL), pthread_join(thread, NULL);
  fcntl(ends[1], F_SETOWN, getpid());
  shutdown(ends[0], SHUT_WR), show_signal();
  close(ends[1]);
}

enum { MANY = 5000 };

static void many_events(void) {
  static struct epoll_event events[2 * MANY];
  int epoll = epoll_create1(0), first = dup(0);
  for (int i = 0; i < MANY; i++) {
    epoll_ctl(epoll, EPOLL_CTL_ADD, socket(AF_INET, SOCK_DGRAM, 0), &(struct epoll_event){EPOLLOUT});
    if (i % 2) epoll_ctl(epoll, EPOLL_CTL_ADD, eventfd(0, 0), &(struct epoll_event){EPOLLOUT});
  }
  SHOW(epoll_wait(epoll, events, 2 * MANY, 0));
  SHOW(epoll_wait(epoll, events, MANY - 1, 0));
  close_range(first, -1, 0);
}

/* Each instance keeps its own items, while others are closed and their numbers used again. */
static void many_instances(void) {
  int instances[300], udp = socket(AF_INET, SOCK_DGRAM, 0), outer = epoll_create1(0), wrong = 0;
  struct epoll_event event;
  for (int step = 1; step <= 3; step++) {
    for (int i = 0; i < 300; i += step) {
      if (step > 1) close(instances[i]);
      wrong += epoll_ctl(instances[i] = epoll_create1(0), EPOLL_CTL_ADD, udp, &(struct epoll_event){EPOLLOUT, {.fd = i}});
    }
    for (int i = 0; i < 300; i++) wrong += epoll_wait(dup2(instances[i], 900), &event, 1, 0) != 1 || event.data.fd != i;
  }
  SHOW(wrong);
  epoll_ctl(outer, EPOLL_CTL_ADD, instances[0], &(struct epoll_event){EPOLLIN});
  SHOW(epoll_wait(outer, &event, 1, 0));
  close(instances[0]);
  SHOW(epoll_wait(outer, &event, 1, 0));
}

static int counter;
LATER(count_up, SYS_epoll_wait, eventfd_write(counter, 1))

static void one_file_in_many_instances(void) {
  struct epoll_event event = {EPOLLIN};
  int first = counter = eventfd(0, 0), instances[200], wrong = 0;
  for (int i = 0; i < 200; i++) {
    wrong += epoll_ctl(instances[i] = epoll_create1(0), EPOLL_CTL_ADD, counter, &event) || epoll_wait(instances[i], &event, 1, 0);
  }
  SHOW(wrong);
  SHOW_WITH(count_up, epoll_wait(instances[0], &event, 1, -1));
  close_range(first, -1, 0);
}

static void *outlive_first_thread(void *first) {
  int pipe_ends[2], epoll = epoll_create1(0);
  struct epoll_event events[2];
  pthread_join(*(pthread_t *)first, NULL);
  usleep(50000);
  if (pipe(pipe_ends) || write(pipe_ends[1], "x", 1) != 1) abort();
  SHOW(poll((struct pollfd[]){{ends[1], POLLOUT}, {pipe_ends[0], POLLIN}, {pipe_ends[1], POLLIN}}, 3, 0));
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, ends[1], &(struct epoll_event){EPOLLOUT}));
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, pipe_ends[0], &(struct epoll_event){EPOLLIN}));
  SHOW(epoll_wait(epoll, events, 2, 0));
  SHOW(wait(NULL));
  exit(7);
}

static void end_of_first_thread(void) {
  static pthread_t first;
  tcp_pair(ends);
  pid_t child = fork();
  if (child == 0) {
    first = pthread_self();
    pthread_create(&(pthread_t){0}, NULL, outlive_first_thread, &first);
    pthread_exit(NULL);
  }
  close(ends[1]);
  SHOW(read(ends[0], data, 1));
  SHOW(status_of(child));
}

int main(void) {
  struct rlimit limit;
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
  CASE(vector_flags);
  CASE(attributes);
  CASE(requests);
  CASE(groups);
  CASE(chosen_signals);
  CASE(many_events);
  CASE(one_file_in_many_instances);
  CASE(many_instances);
  CASE(end_of_first_thread);
}
