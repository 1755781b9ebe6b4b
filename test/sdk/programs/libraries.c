/* OpenSSL and the resolver were built for Linux, and share their sockets with a program that was not. */
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <openssl/ssl.h>
#include <resolv.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

int main(void) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(2000)};
  int listener = socket(AF_INET, SOCK_STREAM, 0);
  if (bind(listener, (struct sockaddr *)&address, sizeof address) || listen(listener, 1)) return perror("bind"), 1;

  /* It looks the name up and connects by itself, with Linux's structures. */
  BIO *connection = BIO_new_connect("127.0.0.1:2000");
  if (BIO_do_connect(connection) != 1) return puts("no connection"), 1;
  fcntl(BIO_get_fd(connection, NULL), F_SETFL, O_NONBLOCK);
  SSL *tls = SSL_new(SSL_CTX_new(TLS_client_method()));
  SSL_set_bio(tls, connection, connection);
  printf("wants to read %d\n", SSL_get_error(tls, SSL_connect(tls)) == SSL_ERROR_WANT_READ);

  unsigned char record[512];
  printf("record %d\n", read(accept(listener, NULL, NULL), record, 1) == 1 ? record[0] : -1);
  printf("query %d\n", res_mkquery(ns_o_query, "a.test", ns_c_in, ns_t_a, NULL, 0, NULL, record, sizeof record));
  printf("%s\n", inet_ntoa(*(struct in_addr *)gethostbyname("127.0.0.1")->h_addr_list[0]));
  return 0;
}
