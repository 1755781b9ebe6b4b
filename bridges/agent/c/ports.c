/*
 * Ports are lent. One that a call names stands for one that nothing on this machine holds, so no other program is
 * reached or hindered, and nothing that an earlier run left in TIME_WAIT is met.
 */

enum { FIRST_LENT = 1100, LENT_PORTS = 8900, FIRST_UNPRIVILEGED = 1024, FIRST_ALIAS = 50000 };

static unsigned short real_ports[65536], named_ports[65536];
/* The next name for a port that the kernel chose, or 0 if those keep their numbers. */
static unsigned next_alias;

/* The error of binding a new socket to an address, or 0. */
static int try_bind(int family, int type, const void *address, size_t length) {
  int error = 0, fd = socket(family, type, 0);
  if (fd < 0) return 0;
  if (bind(fd, (const struct sockaddr *)address, (socklen_t)length) < 0) error = errno;
  close(fd);
  return error;
}

static int try_port(unsigned port) {
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
  int at, error = 0;
  memset(&v4, 0, sizeof v4);
  memset(&v6, 0, sizeof v6);
  v4.sin_family = AF_INET;
  v6.sin6_family = AF_INET6;
  v4.sin_port = v6.sin6_port = htons((unsigned short)port);
  for (at = 0; at < 4 && error != EADDRINUSE && error != EACCES; at++) {
    int type = at % 2 ? SOCK_DGRAM : SOCK_STREAM;
    error = at < 2 ? try_bind(AF_INET, type, &v4, sizeof v4) : try_bind(AF_INET6, type, &v6, sizeof v6);
  }
  return error == EADDRINUSE || error == EACCES ? error : 0;
}

static void pair_ports(unsigned named, unsigned real) {
  real_ports[named] = (unsigned short)real;
  named_ports[real] = (unsigned short)named;
}

/* Replaces the port in an address by the real one. */
static int lend_port(unsigned char *field, int is_bind) {
  static unsigned turn;
  unsigned tries, named = field[0] << 8 | field[1];
  int is_privileged = is_bind && named < FIRST_UNPRIVILEGED;
  if (turn == 0) turn = (unsigned)getpid() * 997;
  for (tries = 0; named != 0 && !real_ports[named]; tries++) {
    unsigned real = is_privileged ? 1 + (named - 1 + tries) % (FIRST_UNPRIVILEGED - 1) : FIRST_LENT + turn++ % LENT_PORTS;
    int error = named_ports[real] ? EADDRINUSE : try_port(real);
    if (error == EACCES && is_privileged) return 1;
    if (!error) pair_ports(named, real);
    else if (tries == LENT_PORTS) return 0;
  }
  field[0] = real_ports[named] >> 8;
  field[1] = real_ports[named] & 255;
  return 1;
}

/* The reverse, for an address that the kernel gave. */
static void name_port(const struct call *call, void *address) {
  struct sockaddr_in *inet = address;
  unsigned real, named;
  if (room_at(call, address) < sizeof *inet || (inet->sin_family != AF_INET && inet->sin_family != AF_INET6)) return;
  real = ntohs(inet->sin_port);
  if (real != 0 && !named_ports[real]) {
    for (named = next_alias ? next_alias++ : real; real_ports[named];) named = named % 65535 + 1;
    pair_ports(named, real);
  }
  inet->sin_port = htons(named_ports[real]);
}

static void return_ports(int aliases) {
  memset(real_ports, 0, sizeof real_ports);
  memset(named_ports, 0, sizeof named_ports);
  next_alias = aliases ? FIRST_ALIAS : 0;
}
