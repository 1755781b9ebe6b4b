# Prints the Gbit/s that iperf3 moves on the loopback.
iperf3 --server --one-off --bind 127.0.0.1 >/dev/null &
for _ in $(seq 100); do
  iperf3 --client 127.0.0.1 --time 3 --format g 2>/dev/null | awk '/receiver/ { print $7 }' | grep . && break
  sleep 0.1
done
