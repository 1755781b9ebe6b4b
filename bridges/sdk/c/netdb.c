/* The machine's resolver, with addresses in the platform's layout. */
#include <netdb.h>
#include <stdlib.h>
#include <string.h>

#include "polysock.h"

int linux_getaddrinfo(const char *, const char *, const struct addrinfo *, struct addrinfo **) __asm__("getaddrinfo");
void linux_freeaddrinfo(struct addrinfo *) __asm__("freeaddrinfo");
int linux_getnameinfo(const struct sockaddr *, socklen_t, char *, socklen_t, char *, socklen_t, int)
    __asm__("getnameinfo");

/* The platform's address may be longer than Linux's. */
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

int polysock_getaddrinfo(const char *host, const char *service, const struct addrinfo *hints, struct addrinfo **list) {
  struct addrinfo *found, *copies = NULL, **end = &copies;
  int error = linux_getaddrinfo(host, service, hints, &found);
  if (error) return error;
  for (struct addrinfo *each = found; each; each = each->ai_next) {
    struct entry *copy = calloc(1, sizeof *copy);
    if (!copy) {
      error = EAI_MEMORY;
      break;
    }
    copy->info = *each;
    copy->info.ai_next = NULL;
    copy->info.ai_addr = memcpy(&copy->address, each->ai_addr, each->ai_addrlen);
    if (each->ai_family == AF_INET6) copy->info.ai_addrlen = sizeof copy->address;
    polysock_from_linux(copy->info.ai_addr, copy->info.ai_addrlen);
    each->ai_canonname = NULL;
    *end = &copy->info;
    end = &copy->info.ai_next;
  }
  linux_freeaddrinfo(found);
  if (error) polysock_freeaddrinfo(copies);
  else *list = copies;
  return error;
}

int polysock_getnameinfo(const struct sockaddr *address, socklen_t length, char *host, socklen_t host_size,
                         char *service, socklen_t service_size, int flags) {
  struct sockaddr_storage copy = {0};
  if (length > sizeof copy) length = sizeof copy;
  if (address) polysock_to_linux(memcpy(&copy, address, length));
  return linux_getnameinfo((struct sockaddr *)&copy, length, host, host_size, service, service_size, flags);
}
