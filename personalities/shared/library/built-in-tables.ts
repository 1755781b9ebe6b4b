// What a host knows when it is given no files. The numbers are IANA's.

export const BUILT_IN_HOSTS = '127.0.0.1 localhost\n::1 localhost';

export const BUILT_IN_NETWORKS = 'loopback 127';

export const BUILT_IN_PROTOCOLS = `
ip        0   IP
icmp      1   ICMP
igmp      2   IGMP
ggp       3   GGP
tcp       6   TCP
egp       8   EGP
pup       12  PUP
udp       17  UDP
xns-idp   22  XNS-IDP
ipv6      41  IPv6
ipv6-icmp 58  IPv6-ICMP
`;

export const BUILT_IN_SERVICES = `
echo      7/tcp
echo      7/udp
discard   9/tcp    sink null
discard   9/udp    sink null
daytime   13/tcp
daytime   13/udp
chargen   19/tcp   ttytst source
chargen   19/udp   ttytst source
ftp-data  20/tcp
ftp       21/tcp
ssh       22/tcp
telnet    23/tcp
smtp      25/tcp   mail
time      37/tcp   timserver
time      37/udp   timserver
whois     43/tcp   nicname
domain    53/tcp
domain    53/udp
bootps    67/udp
bootpc    68/udp
tftp      69/udp
finger    79/tcp
http      80/tcp   www
pop3      110/tcp
sunrpc    111/tcp
sunrpc    111/udp
nntp      119/tcp
ntp       123/udp
imap      143/tcp
snmp      161/udp
https     443/tcp
exec      512/tcp
login     513/tcp
shell     514/tcp  cmd
syslog    514/udp
printer   515/tcp  spooler
`;
