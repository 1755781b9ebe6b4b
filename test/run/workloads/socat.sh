# socat relays TCP to AF_UNIX, where each connection becomes the standard streams of cat. It also echoes UDP.
set -e
seq 200000 >numbers
socat -d -d -lf unix.log UNIX-LISTEN:echo.sock,fork EXEC:cat,nofork &
servers=$!
socat -d -d -lf tcp.log -t 30 TCP-LISTEN:7000,fork,reuseaddr UNIX-CONNECT:echo.sock &
servers="$servers $!"
socat -d -d -lf udp.log UDP-RECVFROM:7000 PIPE &
for log in unix.log tcp.log udp.log; do
  until grep -Eq 'listening|receiving' $log 2>/dev/null; do kill -0 $servers $!; sleep 0.05; done
done
socat -t 30 - TCP:127.0.0.1:7000 <numbers | cmp - numbers && echo intact
echo datagram | socat -t 30 - UDP:127.0.0.1:7000,readbytes=9
kill $servers
