/* Look-ups. The supervisor applies the platform's rules, and says when the machine's resolver must be asked for a name. */
#include <netdb.h>
#include <stdlib.h>
#include <string.h>

#include "polysock.h"

int linux_getaddrinfo(const char *, const char *, const struct addrinfo *, struct addrinfo **) __asm__("getaddrinfo");
void linux_freeaddrinfo(struct addrinfo *) __asm__("freeaddrinfo");
int linux_getnameinfo(const struct sockaddr *, socklen_t, char *, socklen_t, char *, socklen_t, int)
    __asm__("getnameinfo");

#define MOST_RESULTS 512

/* Both calls start with these arguments. */
enum { ANSWER, FOUND, ERROR };
enum { NOT_ASKED = 1, ASK_RESOLVER = 1 };

/* As the supervisor gives it, with the address in Linux's layout. */
struct result {
  int family, socktype, protocol, length;
  char address[32];
};

struct entry {
  struct addrinfo info;
  struct sockaddr_in6 address;
};

void polysock_freeaddrinfo(struct addrinfo *list) {
  for (struct addrinfo *next; list; list = next) {
    next = list->ai_next;
    free(list->ai_canonname);
    free(list);
  }
}

static struct addrinfo *make_list(const struct result *results, long count, const char *name) {
  struct addrinfo *list = NULL;
  while (count-- > 0) {
    const struct result *result = &results[count];
    struct entry *entry = calloc(1, sizeof *entry);
    if (!entry) return polysock_freeaddrinfo(list), NULL;
    entry->info.ai_family = result->family;
    entry->info.ai_socktype = result->socktype;
    entry->info.ai_protocol = result->protocol;
    /* The platform's address may be longer than Linux's. */
    entry->info.ai_addrlen = result->family == AF_INET6 ? sizeof entry->address : (size_t)result->length;
    entry->info.ai_addr = memcpy(&entry->address, result->address, result->length);
    polysock_from_linux(entry->info.ai_addr, entry->info.ai_addrlen);
    entry->info.ai_next = list;
    list = &entry->info;
  }
  if (*name && !(list->ai_canonname = strdup(name))) return polysock_freeaddrinfo(list), NULL;
  return list;
}

int polysock_getaddrinfo(const char *node, const char *service, const struct addrinfo *hints, struct addrinfo **list) {
  enum { ROOM = 7 };
  char name[NI_MAXHOST];
  struct result *results = malloc(MOST_RESULTS * sizeof *results);
  if (!results) return EAI_MEMORY;
  long arguments[] = {
      NOT_ASKED, 0, 0, (long)node, (long)service, (long)hints, (long)results, [ROOM] = MOST_RESULTS, (long)name,
  };
  long outcome = polysock_call(POLYSOCK_CALL_look_up_addresses, arguments);
  if (outcome == ASK_RESOLVER) {
    const struct addrinfo every = {.ai_flags = LINUX_AI_CANONNAME, .ai_socktype = SOCK_STREAM};
    struct addrinfo *found = NULL;
    arguments[ANSWER] = linux_getaddrinfo(node, NULL, &every, &found);
    arguments[FOUND] = (long)found;
    outcome = polysock_call(POLYSOCK_CALL_look_up_addresses, arguments);
    if (found) linux_freeaddrinfo(found);
  }
  int error = outcome < 0 ? EAI_SYSTEM : arguments[ERROR];
  *list = error ? NULL : make_list(results, arguments[ROOM], name);
  free(results);
  return error || *list ? error : EAI_MEMORY;
}

int polysock_getnameinfo(const struct sockaddr *address, socklen_t length, char *host, socklen_t host_size,
                         char *service, socklen_t service_size, int flags) {
  char name[NI_MAXHOST];
  struct sockaddr_storage copy = {0};
  /* Some platforms go by the family, whatever the length says. */
  size_t size = address && address->sa_family == AF_INET6 ? sizeof(struct sockaddr_in6) : sizeof(struct sockaddr_in);
  if (address) polysock_to_linux(memcpy(&copy, address, size));
  long arguments[] = {
      NOT_ASKED, (long)name, 0, (long)&copy, length, (long)host, host_size, (long)service, service_size, flags,
  };
  long outcome = polysock_call(POLYSOCK_CALL_look_up_names, arguments);
  if (outcome == ASK_RESOLVER) {
    int wanted = LINUX_NI_NAMEREQD | (flags & NI_NOFQDN ? LINUX_NI_NOFQDN : 0);
    arguments[ANSWER] = linux_getnameinfo((struct sockaddr *)&copy, size, name, sizeof name, NULL, 0, wanted);
    outcome = polysock_call(POLYSOCK_CALL_look_up_names, arguments);
  }
  return outcome < 0 ? EAI_SYSTEM : arguments[ERROR];
}

const char *polysock_gai_strerror(int error) {
  static const struct {
    int number;
    const char *text;
  } known[] = {POLYSOCK_LOOK_UP_ERRORS};
  for (size_t index = 0; index < sizeof known / sizeof *known; index++) {
    if (known[index].number == error) return known[index].text;
  }
  return "Unknown error";
}
