/* getaddrinfo and getnameinfo, with numeric hosts alone, so that no table or name server has a say. */
#define _GNU_SOURCE
#include "report.h"

#include <netdb.h>

static const char *look_up_error(int number) {
  NAMED(EAI_BADFLAGS); NAMED(EAI_FAIL); NAMED(EAI_FAMILY); NAMED(EAI_MEMORY); NAMED(EAI_NONAME); NAMED(EAI_OVERFLOW);
  NAMED(EAI_SERVICE); NAMED(EAI_SOCKTYPE); NAMED(EAI_SYSTEM); NAMED(EAI_ADDRFAMILY);
#ifdef EAI_BADHINTS
  NAMED(EAI_BADHINTS);
#endif
  return "another error";
}

static const char *type_name(int number) {
  NAMED(SOCK_STREAM); NAMED(SOCK_DGRAM); NAMED(SOCK_RAW); NAMED(SOCK_SEQPACKET);
  return number ? "another type" : "0";
}

static void addresses(const char *label, const char *node, const char *service, struct addrinfo hints) {
  struct addrinfo *list;
  int error = getaddrinfo(node, service, &hints, &list);
  printf("%s:", label);
  if (error) printf(" %s", look_up_error(error));
  for (struct addrinfo *each = error ? NULL : list; each; each = each->ai_next) {
    char text[INET6_ADDRSTRLEN];
    struct sockaddr_in *v4 = (struct sockaddr_in *)each->ai_addr;
    struct sockaddr_in6 *v6 = (struct sockaddr_in6 *)each->ai_addr;
    int is_v4 = each->ai_family == AF_INET;
    if (each->ai_addr->sa_family != each->ai_family || each->ai_addrlen != (is_v4 ? sizeof *v4 : sizeof *v6)) abort();
    inet_ntop(each->ai_family, is_v4 ? (void *)&v4->sin_addr : (void *)&v6->sin6_addr, text, sizeof text);
    printf(" [%s %d %s %d", text, ntohs(v4->sin_port), type_name(each->ai_socktype), each->ai_protocol);
    if (!is_v4 && v6->sin6_scope_id) printf(" scope %d", (int)v6->sin6_scope_id);
    printf(each->ai_canonname ? " %s]" : "]", each->ai_canonname);
  }
  if (!error) freeaddrinfo(list);
  printf("\n");
}

#define STREAM(...) (struct addrinfo){.ai_socktype = SOCK_STREAM, __VA_ARGS__}

static void kinds(void) {
  const int types[] = {0, SOCK_STREAM, SOCK_DGRAM, SOCK_RAW, SOCK_SEQPACKET, 99}, protocols[] = {0, 6, 17, 132, 1};
  for (int variant = 0; variant < 3; variant++) {
    for (int type = 0; type < COUNT(types); type++) {
      for (int protocol = 0; protocol < COUNT(protocols); protocol++) {
        const char *variants[] = {"port", "no service", "AF_INET"};
        struct addrinfo hints = {.ai_family = variant == 2 ? AF_INET : 0};
        char label[64];
        hints.ai_socktype = types[type];
        hints.ai_protocol = protocols[protocol];
        snprintf(label, sizeof label, "%s, %d, %s", type_name(types[type]), protocols[protocol], variants[variant]);
        addresses(label, "10.1.2.3", variant == 1 ? NULL : "4001", hints);
      }
    }
  }
}

static void hints(void) {
  addresses("neither", NULL, NULL, STREAM());
  addresses("loopback", NULL, "80", STREAM());
  addresses("wildcard", NULL, "80", STREAM(.ai_flags = AI_PASSIVE));
  addresses("wildcard of IPv4", NULL, "80", STREAM(.ai_flags = AI_PASSIVE, .ai_family = AF_INET));
  addresses("asterisk", "*", "80", STREAM(.ai_flags = AI_NUMERICHOST, .ai_family = AF_INET));
  addresses("empty node", "", "80", STREAM(.ai_flags = AI_NUMERICHOST, .ai_family = AF_INET));
  addresses("empty service", "10.1.2.3", "", STREAM());
  addresses("unknown service", "10.1.2.3", "no-such-service", STREAM());
  addresses("a name for a number", "10.1.2.3", "http", STREAM(.ai_flags = AI_NUMERICSERV));
  addresses("large port", "10.1.2.3", "65616", STREAM());
  addresses("a name for an address", "localhost", "80", STREAM(.ai_flags = AI_NUMERICHOST));
  addresses("short form", "10.1", "80", STREAM());
  addresses("scope", "fe80::1%1", "80", STREAM());
  addresses("unknown flag", "10.1.2.3", "80", STREAM(.ai_flags = 0x400000));
  addresses("unknown family", "10.1.2.3", "80", STREAM(.ai_family = 99));
  addresses("left-over field", "10.1.2.3", "80", STREAM(.ai_addrlen = 16));
  addresses("IPv4 as IPv6", "10.1.2.3", "80", STREAM(.ai_flags = AI_NUMERICHOST, .ai_family = AF_INET6));
  addresses("IPv6 as IPv4", "fd00::1", "80", STREAM(.ai_flags = AI_NUMERICHOST, .ai_family = AF_INET));
  addresses("mapped as IPv4", "::ffff:10.1.2.3", "80", STREAM(.ai_flags = AI_NUMERICHOST, .ai_family = AF_INET));
  addresses("AI_V4MAPPED", "10.1.2.3", "80", STREAM(.ai_flags = AI_V4MAPPED, .ai_family = AF_INET6));
  addresses("name of an address", "10.1.2.3", "80", STREAM(.ai_flags = AI_CANONNAME));
  addresses("name of no node", NULL, "80", STREAM(.ai_flags = AI_CANONNAME, .ai_family = AF_INET));
}

static void names(const char *label, void *address, socklen_t length, int host_size, int service_size, int flags) {
  char host[64] = "", service[64] = "";
  flags |= NI_NUMERICHOST | NI_NUMERICSERV;
  int error = getnameinfo(address, length, host, host_size, service, service_size, flags);
  if (error) printf("%s: %s\n", label, look_up_error(error));
  else printf("%s: '%s' '%s'\n", label, host, service);
}

static void reverse(void) {
  struct sockaddr_storage storage = {0};
  struct sockaddr_in *v4 = (struct sockaddr_in *)&storage;
  struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_port = htons(443), .sin6_addr = IN6ADDR_LOOPBACK_INIT};
  names("no family", &storage, sizeof *v4, 64, 64, 0);
  *v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(4001), .sin_addr.s_addr = htonl(0x0a010203)};
  names("IPv4", v4, sizeof *v4, 64, 64, 0);
  names("IPv6", &v6, sizeof v6, 64, 64, 0);
  names("length of the storage", v4, sizeof storage, 64, 64, 0);
  names("short length", v4, 8, 64, 64, 0);
  names("short host buffer", v4, sizeof *v4, 8, 64, 0);
  names("short service buffer", v4, sizeof *v4, 9, 4, 0);
  names("no host buffer", v4, sizeof *v4, 0, 5, 0);
  names("no buffer", v4, sizeof *v4, 0, 0, 0);
  names("unknown name flag", v4, sizeof *v4, 64, 64, 0x400000);
  names("name required", v4, sizeof *v4, 64, 64, NI_NAMEREQD);
}

int main(void) {
  kinds();
  hints();
  reverse();
  return 0;
}
