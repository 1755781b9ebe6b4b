# redis-benchmark counts to 2,000 over twenty connections, and again over AF_UNIX with pipelining.
set -e
redis-server --port 6379 --unixsocket redis.sock --save '' --logfile log &
until grep -qi 'ready to accept' log 2>/dev/null; do kill -0 $!; sleep 0.05; done
redis-benchmark -q -c 20 -n 2000 incr counter >/dev/null
redis-cli get counter
redis-benchmark -q -s redis.sock -c 1 -P 16 -n 1600 incr counter >/dev/null
redis-cli get counter
seq 200000 | redis-cli -x set big
redis-cli strlen big
redis-cli shutdown
wait $!
