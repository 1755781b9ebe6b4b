# iperf3 over TCP in both directions, with sendfile, and over UDP.
set -e
iperf3 -s --logfile log --forceflush &
round=0
for options in '-n 8M -P 2' '-n 8M -R' '-n 8M -Z' '-n 100K -u -l 1000 -b 20M'; do
  round=$((round + 1))
  until [ "$(grep -c listening log 2>/dev/null)" = $round ]; do kill -0 $!; sleep 0.05; done
  iperf3 -c 127.0.0.1 $options >result && tail -n 1 result
done
kill $!
