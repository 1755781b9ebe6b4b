/*
 * What the agent will not do, whatever it is sent. Each check gives NULL, or words that complete "The agent refuses".
 * A call's `kinds` has a letter for each parameter: d descriptor, n number, p pointer, P path; A, M and V an address,
 * a message and a vector of messages that go in, and a, m and v the same coming out.
 */

enum { PROTOCOL_SCTP = 132, PROTOCOL_MPTCP = 262, NO_PAGE = 4096 };

/* The abstract AF_UNIX names of this run. They are in no folder, so another program may hold one. */
static struct name {
  size_t length;
  struct sockaddr_un address;
} own_names[64];
static size_t own_name_count;

static int has_use(char use, long long value) {
  const struct constant *constant;
  for (constant = constants(); constant->name; constant++)
    if (constant->use == use && (unsigned)constant->value == (unsigned)value) return 1;
  return 0;
}

/* Whether no system has an option of IP or a command of fcntl with this number, so that it can only be refused. */
static int is_unused(int number) { return number <= 0 || (number >= 900 && number < 1000) || number >= 9000; }

static int is_local_v4(const unsigned char *ip) { return ip[0] == 127 || !(ip[0] | ip[1] | ip[2] | ip[3]); }

static int is_local_v6(const unsigned char *ip) {
  static const unsigned char zeros[15], mapped[12] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 255, 255};
  return memcmp(ip, mapped, sizeof mapped) ? !memcmp(ip, zeros, sizeof zeros) && ip[15] <= 1 : is_local_v4(ip + 12);
}

/* Whether a name is this run's already, or else becomes so if `is_free`. */
static int own_name(const void *address, size_t length, int is_free) {
  struct name name;
  size_t at;
  memset(&name, 0, sizeof name);
  memcpy(&name.address, address, name.length = length < sizeof name.address ? length : sizeof name.address);
  for (at = 0; at < own_name_count; at++)
    if (!memcmp(&own_names[at], &name, sizeof name)) return 1;
  if (is_free && own_name_count < COUNT(own_names)) memcpy(&own_names[own_name_count++], &name, sizeof name);
  return is_free;
}

static const char *check_unix_address(const unsigned char *bytes, size_t length) {
  static const int types[] = {SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET};
  size_t at, start = offsetof(struct sockaddr_un, sun_path);
  for (at = start; at < length && bytes[at]; at++)
    if (bytes[at] == '/') return "a path outside its folder";
  if (length <= start || bytes[start] || own_name(bytes, length, 0)) return NULL;
  for (at = 0; at < COUNT(types); at++)
    if (try_bind(AF_UNIX, types[at], bytes, length) == EADDRINUSE) return "a name that another program holds";
  own_name(bytes, length, 1);
  return NULL;
}

/* The family of a call's socket, or -1. Some kernels give no name to a socket that was shut down. */
static int family_of(const struct call *call) {
  struct sockaddr_storage own;
  socklen_t length = sizeof own;
  memset(&own, 0, sizeof own);
  if (getsockname((int)call->arguments[0], (struct sockaddr *)&own, &length) < 0) return -1;
  return own.ss_family == AF_INET || own.ss_family == AF_INET6 ? own.ss_family : AF_UNIX;
}

/* Kernels read an address by its socket's family as well as by its own, so it must be harmless read either way. */
static const char *check_address(const struct call *call, void *address, size_t length) {
  unsigned char *bytes = address;
  struct sockaddr head;
  int family, is_v4, is_v6;
  if ((uintptr_t)address < NO_PAGE) return NULL;
  if (length > room_at(call, address)) return "an address that is longer than its memory";
  memset(&head, 0, sizeof head);
  memcpy(&head, address, length < sizeof head ? length : sizeof head);
  family = family_of(call);
  if (family == AF_UNIX || (family < 0 && head.sa_family == AF_UNIX)) return check_unix_address(bytes, length);
  is_v4 = head.sa_family == AF_INET || (length >= sizeof(struct sockaddr_in) && family != AF_INET6);
  is_v6 = head.sa_family == AF_INET6 || family != AF_INET;
  if ((is_v4 && length >= 8 && !is_local_v4(bytes + 4)) || (is_v6 && length >= 24 && !is_local_v6(bytes + 8)))
    return "an address beyond loopback";
  if (length < 4 || lend_port(bytes + 2, !strncmp(dispatch(call->index, NULL), "bind ", 5))) return NULL;
  return "to go on without a free port";
}

static const char *check_message(const struct call *call, const struct msghdr *message) {
  const unsigned char *control = message->msg_control;
  size_t at = 0, length = (uintptr_t)control < NO_PAGE ? 0 : message->msg_controllen;
  struct cmsghdr head;
  if (length > room_at(call, control)) return "control messages that are longer than their memory";
  for (; at + sizeof head <= length; at += CMSG_SPACE(head.cmsg_len - CMSG_LEN(0))) {
    memcpy(&head, control + at, sizeof head);
    if (head.cmsg_level == IPPROTO_IP || head.cmsg_level == IPPROTO_IPV6) return "control messages that can steer a packet";
    if (head.cmsg_len < CMSG_LEN(0) || head.cmsg_len > length) break;
  }
  return check_address(call, message->msg_name, message->msg_namelen);
}

/* One of the headers that the parameter `at` leads to, or NULL after the last. */
static struct msghdr *message_of(const struct call *call, int at, size_t index) {
  char *start = (char *)call->arguments[at];
  size_t size = sizeof(struct msghdr);
#ifdef MSG_WAITFORONE
  if (call->kinds[at] == 'V' || call->kinds[at] == 'v') size = sizeof(struct mmsghdr);
#endif
  return (index + 1) * size <= room_at(call, start) ? (void *)(start + index * size) : NULL;
}

static const char *check_parameter(const struct call *call, int at) {
  intptr_t value = call->arguments[at];
  const char *path = (const char *)value, *refusal = NULL;
  size_t index = 0, room = room_at(call, path);
  struct msghdr *message;
  switch (call->kinds[at]) {
  case 'd':
    return (unsigned)value < FIRST_FD ? "a descriptor of its own" : NULL;
  case 'A':
    return check_address(call, (void *)value, (socklen_t)call->arguments[at + 1]);
  case 'P':
    if ((uintptr_t)value < NO_PAGE) return NULL;
    if (room == 0 || path[room - 1]) return "a path without an end";
    if (!strcmp(path, "/dev/null") && !strncmp(dispatch(call->index, NULL), "open ", 5)) return NULL;
    return strpbrk(path, "/.") ? "a path outside its folder" : NULL;
  case 'M':
  case 'V':
    while (!refusal && (message = message_of(call, at, index))) refusal = check_message(call, message), index++;
    if (refusal || (uintptr_t)value < NO_PAGE) return refusal;
    return index < (call->kinds[at] == 'M' ? 1 : (size_t)call->arguments[at + 1]) ? "a header that is cut short" : NULL;
  }
  return NULL;
}

static const char *check_owner(intptr_t pid) { return pid == 0 || pid == getpid() ? NULL : "to signal another process"; }

static const char *check_call(const struct call *call) {
  const char *name = dispatch(call->index, NULL), *refusal = NULL;
  int at, first = (int)call->arguments[0], second = (int)call->arguments[1], third = (int)call->arguments[2];
  if (!strncmp(name, "socket", 6)) {
    if (first > 0 && first < AF_MAX && first != AF_UNIX && first != AF_INET && first != AF_INET6)
      return "families other than AF_INET, AF_INET6 and AF_UNIX";
    if (third == PROTOCOL_SCTP || third == PROTOCOL_MPTCP) return "a socket that chooses its own destinations";
  } else if (!strncmp(name, "setsockopt ", 11)) {
    int is_ip = (second == IPPROTO_IP || second == IPPROTO_IPV6) && family_of(call) != AF_UNIX;
    if (is_ip ? !is_unused(third) && !has_use(second == IPPROTO_IP ? '4' : '6', third)
              : second == SOL_SOCKET && has_use('s', third))
      return "an option that may steer packets";
  } else if (!strncmp(name, "fcntl ", 6)) {
    if (second == F_SETOWN) refusal = check_owner(third);
    if (!is_unused(second) && !has_use('f', second)) return "an fcntl that it does not know";
  } else if (!strncmp(name, "ioctl ", 6)) {
    if (!has_use('i', second)) return "an ioctl that it does not know";
  }
  for (at = 0; !refusal && call->kinds[at]; at++) refusal = check_parameter(call, at);
  return refusal;
}

/* A raw socket can be told only once it is open, since kernels differ in what they make of a type and a protocol. */
static const char *check_new_socket(const struct call *call) {
  int type = 0, family = (int)call->arguments[0];
  socklen_t length = sizeof type;
  if (call->result < 0 || strncmp(dispatch(call->index, NULL), "socket ", 7) || family == AF_UNIX) return NULL;
  getsockopt((int)call->result, SOL_SOCKET, SO_TYPE, &type, &length);
  if ((family == AF_INET || family == AF_INET6) && (type == SOCK_STREAM || type == SOCK_DGRAM)) return NULL;
  close((int)call->result);
  return "a socket that chooses its own destinations";
}
