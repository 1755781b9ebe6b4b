/* Event ports over sockets and pipes, threads and processes. */
#include "report.h"

#include <port.h>

static int port;

static void get(const char *label, int ms) {
  const char *sources[] = {[PORT_SOURCE_USER] = "user", [PORT_SOURCE_FD] = "fd", [PORT_SOURCE_ALERT] = "alert"};
  port_event_t event;
  if (port_get(port, &event, &(timespec_t){ms / 1000, ms % 1000 * 1000000L}) < 0) return say(label, -1);
  printf("%s: %s %s ", label, sources[event.portev_source], (char *)event.portev_user);
  if (event.portev_source != PORT_SOURCE_FD) printf("%d\n", event.portev_events);
  else printf("%s%s\n", event.portev_events & POLLIN ? "IN" : "", event.portev_events & POLLHUP ? "HUP" : "");
}

static int associate(int fd, char *name) {
  return port_associate(port, PORT_SOURCE_FD, fd, POLLIN, name);
}

static void descriptors(int ends[2], char *name) {
  char label[64];
#define LABEL(text) (snprintf(label, sizeof label, "%s, %s", name, text), label)
  associate(ends[0], name);
  get(LABEL("idle"), 10);
  write(ends[1], "a", 1);
  get(LABEL("with data"), 10000);
  get(LABEL("retrieved"), 10);
  say(LABEL("dissociating it"), port_dissociate(port, PORT_SOURCE_FD, ends[0]));
  associate(ends[0], name);
  int copy = dup(ends[0]);
  close(ends[0]);
  get(LABEL("closed"), 10);
  close(copy);
  close(ends[1]);
}

static void *send_event(void *unused) {
  usleep(20000);
  port_send(port, 7, "thread");
  return unused;
}

int main(void) {
  port_event_t events[4];
  pthread_t thread;
  int ends[2], errors[2];
  uint_t count = 2;
  setvbuf(stdout, NULL, _IOLBF, 0);
  port = port_create();
  tcp_pair(ends);
  descriptors(ends, "socket");
  pipe(ends);
  descriptors(ends, "pipe");
  say("associating what is not open", associate(99, ""));

  pthread_create(&thread, NULL, send_event, NULL);
  get("from a thread", 10000);
  pthread_join(thread, NULL);
  tell("port_sendn", port_sendn((int[]){port, 99}, errors, 2, 8, "both"));
  printf("its errors: %s %s\n", error_name(errors[0]), error_name(errors[1]));
  const char *result = outcome(port_getn(port, events, 4, &count, &(timespec_t){0, 10000000}));
  printf("fewer than wanted: %s %u %d\n", result, count, events[0].portev_events);

  port_alert(port, PORT_ALERT_SET, 9, "stop");
  get("alert", 10000);
  say("a second alert", port_alert(port, PORT_ALERT_UPDATE, 9, ""));
  port_alert(port, PORT_ALERT_SET, 0, NULL);
  get("lifted", 10);

  pipe(ends);
  associate(ends[0], "shared");
  if (fork() == 0) {
    say("a child dissociates", port_dissociate(port, PORT_SOURCE_FD, ends[0]));
    write(ends[1], "a", 1);
    get("a child retrieves", 10000);
    port_alert(port, PORT_ALERT_SET, 1, "child");
    _exit(port_send(port, 3, "child"));
  }
  wait(NULL);
  get("after the child", 10000);
  return 0;
}
